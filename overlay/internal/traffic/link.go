package traffic

import (
	"time"

	"github.com/healnode/healnode/protocol"
)

// A link is what the engine knows of one neighbour.
type link struct {
	id         protocol.ID
	down, busy bool

	// next gathers the small things for the next frame, which no window holds up.
	// It is nil on a link with nothing to say.
	next *Frame
	// pushing are the subscribers' flows that are behind, served in turn, and
	// parcels wait for the window too.
	pushing []*flow
	parcels []*parcel
	// news are the flows with a position or progress to tell. That waits until
	// nextNews, so that under load it is told once for many messages, or for an
	// ack, so that the quicker the messages, the sooner their origin hears of them.
	news     []*flow
	nextNews time.Duration
	// untold are streams with nothing in the log, of which the peer has yet to hear.
	// They can be thousands, so they join the news a few at a time, from the last.
	untold []*stream
	// untoldEnding is where the endings, which follow those, go on. It is nil once all are told.
	untoldEnding *origin

	// sent and acked are marks of this node's load; received and answered, of the
	// peer's.
	sent, acked        uint64
	received, answered uint64
	ackOwed            bool
	// nudgeAt is when to ask for an ack that seems lost.
	nudgeAt time.Duration
}

// out returns the next frame, for the caller to add to.
func (l *link) out() *Frame {
	if l.next == nil {
		l.next = new(Frame)
	}
	return l.next
}

func (e *Engine) touch(l *link) {
	if !l.busy {
		l.busy = true
		e.busy = append(e.busy, l)
	}
}

// greet tells a peer that has just taken the link up where this node stands.
// The peer has forgotten any subscription, and what it had received.
func (e *Engine) greet(l *link) {
	l.acked, l.received, l.answered, l.nextNews, l.untold = l.sent, 0, 0, 0, nil
	l.untoldEnding = nil
	for _, s := range e.streams {
		if s.held.Len() == 0 && s.findFlow(l) == nil {
			l.untold = append(l.untold, s)
			continue
		}
		f := s.flowOn(l)
		f.subscribed = false
		if s.source == f {
			s.source = nil
			e.catchUp(s)
		}
		e.tell(f)
	}
	if len(l.untold)+len(e.ended) > 0 {
		l.untoldEnding = new(origin)
	}
	e.touch(l)
}

func (l *link) hasNews() bool { return len(l.news)+len(l.untold) > 0 || l.untoldEnding != nil }

// recall goes on with a greeting. Endings come last, since an untold stream may yet become one.
func (e *Engine) recall(l *link) {
	room := maxRecalled - len(l.untold)
	rest := max(0, -room)
	for _, s := range l.untold[rest:] {
		if !e.forgotten(s) {
			e.tell(s.flowOn(l))
		}
	}
	if l.untold = l.untold[:rest]; rest == 0 {
		l.untold = nil
	}
	if room >= 0 && l.untoldEnding != nil {
		e.recallEndings(l, room)
	}
}

func (e *Engine) account(l *link, f *Frame) {
	if f.ack > l.acked && f.ack <= l.sent {
		l.acked, l.nudgeAt = f.ack, e.env.Now()+e.Silence
		e.touch(l)
	}
	if f.mark == 0 {
		return
	}
	l.received = f.mark
	if nudge := len(f.runs)+len(f.parcels) == 0; nudge || l.received-l.answered >= window/4 {
		l.ackOwed = true
		e.touch(l)
	}
}

func (e *Engine) flush(l *link) {
	defer func() { l.busy = false }()
	if l.down {
		return
	}
	if l.hasNews() && (l.ackOwed || e.due(l.nextNews)) {
		l.nextNews = e.env.Now() + e.Heartbeat/5
		e.recall(l)
		if e.gatherNews(l); l.hasNews() {
			e.due(l.nextNews)
		}
	}
	for len(l.pushing)+len(l.parcels) > 0 {
		if l.sent-l.acked >= window {
			if e.due(l.nudgeAt) {
				l.out().mark, l.nudgeAt = l.sent, e.after(e.Silence)
			}
			break
		}
		if load := e.load(l); load > 0 {
			l.sent += uint64(max(load, minLoad))
			l.out().mark, l.nudgeAt = l.sent, e.env.Now()+e.Silence
			e.transmit(l)
		}
	}
	if l.ackOwed || l.next != nil {
		e.transmit(l)
	}
}

// load fills the next frame. Parcels get at most half of it while entries wait.
func (e *Engine) load(l *link) (load int) {
	for len(l.parcels) > 0 && load < maxLoad/2 {
		p := l.parcels[0]
		l.out().parcels, l.parcels = append(l.out().parcels, p), l.parcels[1:]
		load += len(p.data) + overhead + 64*len(p.path)
	}
	limit := max(maxLoad, load+1)
	for len(l.pushing) > 0 && load < limit {
		f := l.pushing[0]
		l.pushing, f.queued = l.pushing[1:], false
		load += e.push(f, limit-load)
		e.queue(f)
	}
	return load
}

func (e *Engine) transmit(l *link) {
	f := l.out()
	f.ack, l.answered, l.ackOwed, l.next = l.received, l.received, false, nil
	e.env.Send(l.id, f)
}
