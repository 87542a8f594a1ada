package traffic

import (
	"slices"
	"time"

	"github.com/healnode/healnode/protocol/pb"
)

// A flow is one stream on one link.
type flow struct {
	stream *stream
	link   *link
	// theirs is the peer's position, as last told.
	theirs position

	// subscribed says that the peer has this node as its source. It has then been
	// sent what is before sent, and has reported below.
	subscribed bool
	sent       uint64
	below      progress

	// queued and newsworthy say that the flow is in its link's pushing and news.
	queued, newsworthy bool
}

// A lag is a time during which some neighbour has been ahead.
type lag struct {
	// since is when the neighbours were known to be at target.
	since  time.Duration
	target uint64
	// movedAt is when this node last advanced, or subscribed.
	movedAt time.Duration
}

func (s *stream) attach(l *link) {
	if l.flows == nil {
		l.flows = map[*stream]*flow{}
	}
	f := &flow{stream: s, link: l}
	s.flows, l.flows[s] = append(s.flows, f), f
}

func (e *Engine) detach(s *stream, l *link) {
	f := l.flows[s]
	s.flows = slices.DeleteFunc(s.flows, func(other *flow) bool { return other == f })
	if s.source == f {
		s.source = nil
	}
	e.catchUp(s)
	e.tell(s.source)
}

// advanced passes on what s has gained: whole to subscribers, and as a position
// to the other neighbours.
func (e *Engine) advanced(s *stream) {
	if s.lag != nil {
		s.lag.movedAt = e.env.Now()
	}
	for _, f := range s.flows {
		if f.subscribed {
			e.queue(f)
		} else {
			e.tell(f)
		}
	}
}

// tell has a flow's news go out soon. f may be nil.
func (e *Engine) tell(f *flow) {
	if f != nil && !f.newsworthy {
		f.newsworthy = true
		f.link.news = append(f.link.news, f)
		e.touch(f.link)
	}
}

func (e *Engine) gatherNews(l *link) {
	for _, f := range l.news {
		f.newsworthy = false
		s := f.stream
		if l.flows[s] != f {
			continue
		}
		if f == s.source {
			l.out().subscriptions = append(l.out().subscriptions, subscription{origin: s.origin, progress: s.progress()})
		}
		// Even the source can fall behind, when an earlier one's entries come late.
		if !f.subscribed && s.next() > max(f.theirs.next, 1) {
			l.out().positions = append(l.out().positions, e.positionOf(s))
		}
	}
	l.news = l.news[:0]
}

func (e *Engine) queue(f *flow) {
	if f.subscribed && !f.queued && f.sent < f.stream.next() {
		f.queued = true
		f.link.pushing = append(f.link.pushing, f)
		e.touch(f.link)
	}
}

// push adds a run to the link's next frame, and returns its load. If the log no
// longer reaches back to where the peer is, the run's position tells it so.
func (e *Engine) push(f *flow, room int) (load int) {
	s := f.stream
	if !f.subscribed || f.sent >= s.next() {
		return 0
	}
	f.sent = max(f.sent, s.first)
	r := run{position: e.positionOf(s), start: f.sent}
	if f.sent < s.next() {
		r.previous = s.held[f.sent-s.first].previous
	}
	for load = overhead; f.sent < s.next() && (load < room || len(r.entries) == 0); f.sent++ {
		held := s.held[f.sent-s.first]
		r.entries = append(r.entries, agedEntry{held.entry, e.env.Now() - held.acceptedAt})
		load += held.cost()
		e.env.Count("entry-sent")
	}
	f.link.out().runs = append(f.link.out().runs, r)
	return load
}

func (e *Engine) onSubscription(l *link, m subscription) {
	f := l.flows[e.byOrigin[m.origin]]
	if f == nil {
		return
	}
	f.below = m.progress
	switch m.verb {
	case pb.Subscription_VERB_START:
		f.subscribed, f.sent = true, m.next
		if f == f.stream.source {
			f.stream.source = nil // the two have changed places
		}
		e.queue(f)
	case pb.Subscription_VERB_STOP:
		f.subscribed = false
		e.tell(f)
	case pb.Subscription_VERB_PROGRESS:
	}
	e.tell(f.stream.source)
}

func (e *Engine) onPosition(l *link, p position) {
	if p.origin == e.self() {
		return
	}
	s := e.streamOf(p.origin)
	f := l.flows[s]
	f.theirs = p
	if p.first > s.next() && e.env.Now()-p.droppedAge < e.horizon {
		e.skipTo(s, p)
	}
	e.catchUp(s)
}

func (e *Engine) onRun(l *link, r run) {
	s := e.byOrigin[r.origin]
	if s == nil || r.origin == e.self() {
		return
	}
	f := l.flows[s]
	f.theirs = r.position
	if f == s.source && r.first > s.next() {
		e.skipTo(s, r.position)
	}
	if known := s.next() - r.start; r.start <= s.next() && known < uint64(len(r.entries)) {
		previous := e.verify(r)
		if previous == nil {
			e.env.Count("forgery")
			f.theirs = position{}
		}
		for i := int(known); i < len(previous); i++ {
			e.appendEntry(s, r.entries[i].entry, previous[i], e.env.Now()-r.entries[i].age)
		}
	}
	e.catchUp(s)
}
