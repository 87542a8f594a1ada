package broadcast

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
)

// Publish logs a message of this process, delivers it here, and passes it on. It keeps data.
func (b *Broadcaster) Publish(topic string, data []byte) {
	s := b.streamOf(b.Self)
	var text []byte
	for opens := true; opens || len(data) > 0; opens, topic = false, "" {
		size := min(len(data), frame.PieceSize)
		en := &frame.Entry{Opens: opens, Closes: size == len(data), Topic: topic, Data: data[:size:size]}
		text = en.SignedText(text, s.origin, s.next(), b.latest)
		en.Signature = b.Signer.Sign(text)
		b.appendEntry(s, en, b.latest, b.timer.Now())
		data, b.latest = data[size:], frame.DigestOf(text, en.Signature)
	}
}

// fed returns the progress of the nodes that this one feeds.
func (s *stream) fed() (p frame.Progress) {
	for _, f := range s.flows {
		if f.subscribed {
			p.Include(f.below.Lowest)
			p.Include(f.below.Second)
		}
	}
	return p
}

func (s *stream) progress() frame.Progress {
	p := s.fed()
	p.Include(s.next())
	return p
}

// Progress returns how far the receivers of this process's messages are.
func (b *Broadcaster) Progress() frame.Progress {
	s := b.streamOf(b.Self)
	fed := s.fed()
	if fed.Lowest == 0 && b.timer.Now()-s.lastAcceptedAt() > b.Silence {
		fed.Lowest = s.next() // a neighbour that lacked anything would have subscribed
	}
	return fed
}

// Backlog returns the size of this process's entries from a position on, as far as
// the log has them, and the age of the first.
func (b *Broadcaster) Backlog(position uint64) (bytes int, age time.Duration) {
	s := b.streamOf(b.Self)
	if position >= s.next() || s.held.Len() == 0 {
		return 0, 0
	}
	oldest := s.at(max(position, s.first))
	return s.bytes - oldest.offset, b.timer.Now() - oldest.acceptedAt
}

// Senders counts the origins that share the log at present, this one included.
func (b *Broadcaster) Senders() int {
	active := 1
	for _, s := range b.streams {
		if s.origin != b.Self && b.timer.Now()-s.lastAcceptedAt() < b.Silence {
			active++
		}
	}
	return active
}

// HandedOver reports that some neighbour has every message accepted here, so
// that none is lost if this node leaves now.
func (b *Broadcaster) HandedOver() bool {
	s := b.byOrigin[b.Self]
	if s == nil || b.neighbors.Len() == 0 {
		return true
	}
	for _, f := range s.flows {
		if f.subscribed && f.sent == s.next() {
			return true
		}
	}
	return false
}
