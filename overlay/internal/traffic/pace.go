package traffic

import (
	"fmt"
	"time"
	"unicode/utf8"
)

// progress holds the two lowest positions in a subtree of subscriptions. 0
// stands for none.
type progress struct{ lowest, second uint64 }

func (p *progress) include(position uint64) {
	switch {
	case position == 0:
	case p.lowest == 0 || position < p.lowest:
		p.lowest, p.second = position, p.lowest
	case p.second == 0 || position < p.second:
		p.second = position
	}
}

// fed returns the progress of the nodes that this one feeds.
func (s *stream) fed() (p progress) {
	for _, f := range s.flows {
		if f.subscribed {
			p.include(f.below.lowest)
			p.include(f.below.second)
		}
	}
	return p
}

func (s *stream) progress() progress {
	p := s.fed()
	p.include(s.next())
	return p
}

// pace is what a sender knows of how its own messages are getting on.
type pace struct {
	// reached never falls, so a newcomer that replays the log holds nobody up.
	reached progress
	// waiting says that the sender waits for the slowest node alone, until waitEnds.
	waiting  bool
	waitEnds time.Duration
}

func (p *pace) reach(fed progress) {
	p.reached = progress{max(p.reached.lowest, fed.lowest), max(p.reached.second, fed.lowest, fed.second)}
}

func checkMessage(topic string, data []byte) error {
	if len(data) > MaxMessage {
		return fmt.Errorf("%w: %d bytes, and the limit is %d; send it in parts", ErrTooLarge, len(data), MaxMessage)
	}
	if len(topic) > MaxTopic || !utf8.ValidString(topic) {
		return fmt.Errorf("%w: use at most %d bytes of UTF-8", ErrBadTopic, MaxTopic)
	}
	return nil
}

// Broadcast accepts a message for every node, this one included, or says why
// not. The engine keeps data.
func (e *Engine) Broadcast(topic string, data []byte) error {
	if err := checkMessage(topic, data); err != nil {
		return err
	}
	if e.closed {
		return ErrLeaving
	}
	s := e.streamOf(e.self())
	if e.links.Len() > 0 && e.outruns(s) {
		e.env.Count("broadcast-refused")
		return ErrBusy
	}
	for opens := true; opens || len(data) > 0; opens, topic = false, "" {
		size := min(len(data), pieceSize)
		en := &entry{opens: opens, closes: size == len(data), topic: topic, data: data[:size:size]}
		text := en.signedText(nil, s.origin, s.next(), e.latest)
		en.signature = e.Signer.Sign(text)
		e.appendEntry(s, en, e.latest, e.env.Now())
		data, e.latest = data[size:], digestOf(text, en.signature)
	}
	return nil
}

// outruns reports that the overlay is too far behind to take another message.
// The overlay's pace is that of its second slowest node, so that no single one
// stalls the rest. The slowest gets one wait before the log leaves it behind,
// which is enough unless it is much slower than the others.
func (e *Engine) outruns(s *stream) bool {
	p, fed := &e.pace, s.fed()
	if fed.lowest == 0 && e.env.Now()-s.lastAcceptedAt() > e.Silence {
		fed.lowest = s.next() // a neighbour that lacked anything would have subscribed
	}
	p.reach(fed)

	share := e.LogBytes / 4 / e.activeStreams()
	behind := func(position uint64, bytes int, age time.Duration) bool {
		if position >= s.next() || s.held.Len() == 0 {
			return false
		}
		oldest := s.at(max(position, s.first))
		return s.bytes-oldest.offset > bytes || e.env.Now()-oldest.acceptedAt > age
	}
	patience := min(4*e.Silence, e.LogTime/4)
	switch {
	case !behind(p.reached.lowest, share, patience):
		p.waiting = false
	case !p.waiting && behind(p.reached.lowest, 2*share, e.LogTime/2):
		p.waiting, p.waitEnds = true, e.env.Now()+e.Silence
	}
	return behind(p.reached.second, share, patience) || p.waiting && e.env.Now() < p.waitEnds
}

// activeStreams counts the origins that share the log at present, at least one.
func (e *Engine) activeStreams() int {
	active := 1
	for _, s := range e.streams {
		if s.origin != e.self() && e.env.Now()-s.lastAcceptedAt() < e.Silence {
			active++
		}
	}
	return active
}

// HandedOver reports that some neighbour has every message accepted here, so
// that none is lost if this node leaves now.
func (e *Engine) HandedOver() bool {
	s := e.byOrigin[e.self()]
	if s == nil || e.links.Len() == 0 {
		return true
	}
	for _, f := range s.flows {
		if f.subscribed && f.sent == s.next() {
			return true
		}
	}
	return false
}
