package traffic

import (
	"time"

	"github.com/healnode/healnode/protocol/pb"
)

// A lag is a time during which some neighbour has been ahead.
type lag struct {
	// since is when the neighbours were known to be at target.
	since  time.Duration
	target uint64
	// movedAt is when this node last advanced, or subscribed.
	movedAt time.Duration
}

// advanced passes on what s has gained: whole to subscribers, and as a position
// to the other neighbours.
func (e *Engine) advanced(s *stream) {
	if s.lag != nil {
		s.lag.movedAt = e.env.Now()
	}
	if len(s.flows) < e.links.Len() {
		for _, l := range e.links.Values() {
			s.flowOn(l)
		}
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

// gatherNews fills at most half the positions of the next frame, endings included.
func (e *Engine) gatherNews(l *link) {
	told := min(len(l.news), maxPositions/2-maxRecalled)
	for _, f := range l.news[:told] {
		f.newsworthy = false
		s := f.stream
		if e.forgotten(s) {
			continue
		}
		if f == s.source {
			l.out().subscriptions = append(l.out().subscriptions, subscription{origin: s.origin, progress: s.progress()})
		}
		// Even the source can fall behind, when an earlier one's entries come late.
		if !f.subscribed && s.next() > max(f.theirs.next, 1) {
			l.out().positions = append(l.out().positions, e.positionOf(s))
		}
		s.shed()
	}
	l.news = append([]*flow(nil), l.news[told:]...)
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
		r.previous = s.at(f.sent).previous
	}
	for load = overhead; f.sent < s.next() && (load < room || len(r.entries) == 0); f.sent++ {
		held := s.at(f.sent)
		r.entries = append(r.entries, agedEntry{held.entry, e.env.Now() - held.acceptedAt})
		load += held.cost()
		e.env.Count("entry-sent")
	}
	f.link.out().runs = append(f.link.out().runs, r)
	return load
}

func (e *Engine) onSubscription(l *link, m subscription) {
	if m.verb == pb.Subscription_VERB_START {
		e.revive(m.origin)
	}
	s := e.byOrigin[m.origin]
	if s == nil {
		// It was forgotten since it was announced. The peer must not wait for it.
		if m.verb == pb.Subscription_VERB_START && len(l.out().positions) < maxPositions/2 {
			l.out().positions = append(l.out().positions, position{origin: m.origin, first: 1, next: 1})
			e.touch(l)
		}
		return
	}
	f := s.flowOn(l)
	f.below = m.progress
	switch m.verb {
	case pb.Subscription_VERB_START:
		f.subscribed, f.sent = true, m.next
		if f == s.source {
			s.source = nil // the two have changed places
		}
		e.queue(f)
	case pb.Subscription_VERB_STOP:
		f.subscribed = false
		e.tell(f)
	case pb.Subscription_VERB_PROGRESS:
		if s.origin == e.self() {
			e.pace.reach(s.fed())
		}
	}
	e.tell(s.source)
}

func (e *Engine) onPosition(l *link, p position) {
	if i, found := e.ended.find(p.origin); found && p.next <= e.ended[i].next {
		return
	}
	if e.revive(p.origin); p.origin == e.self() || e.bygone(p) {
		return
	}
	s := e.streamOf(p.origin)
	s.flowOn(l).theirs = p
	if p.first > s.next() && e.env.Now()-p.droppedAge < s.horizon {
		e.skipTo(s, p)
	}
	e.catchUp(s)
	s.shed()
}

func (e *Engine) onRun(l *link, r run) {
	if e.revive(r.origin); r.origin == e.self() || e.bygone(r.position) {
		return
	}
	if e.byOrigin[r.origin] == nil {
		// A peer that still feeds a forgotten stream announces it in no other way.
		e.onPosition(l, r.position)
	}
	s := e.byOrigin[r.origin]
	f := s.flowOn(l)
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
	if e.catchUp(s); f != s.source {
		// Or a subscription that this node has forgotten would hold the sender up.
		e.say(f, pb.Subscription_VERB_STOP)
	}
}
