package traffic

import (
	"slices"

	"github.com/healnode/healnode/protocol/pb"
)

// catchUp subscribes to a neighbour that is ahead, if s has no source, or one
// that does not deliver. A node that this one feeds cannot be ahead of it, so
// subscriptions never close a circle that stays idle.
func (e *Engine) catchUp(s *stream) {
	best := s.bestSource()
	if best == nil {
		if s.lag != nil {
			s.lag = nil
			e.lagging = slices.DeleteFunc(e.lagging, func(other *stream) bool { return other == s })
		}
		return
	}
	now := e.env.Now()
	if s.lag == nil {
		s.lag, e.lagging = &lag{movedAt: now}, append(e.lagging, s)
	}
	if s.next() >= s.lag.target {
		s.lag.since, s.lag.target = now, best.theirs.next
	}

	var switchNow bool
	switch {
	case best.theirs.first > s.next() && s.source == nil:
		// This would be a gap. A repair may yet bring a neighbour that has more.
		switchNow = e.due(s.lag.since + e.Silence)
	case s.source == nil:
		switchNow = true
	case best == s.source || best.theirs.first > s.next():
		switchNow = e.due(s.lag.movedAt + e.Silence)
	default:
		switchNow = e.due(s.lag.movedAt+e.Heartbeat/2) || e.due(s.lag.since+e.Silence)
	}
	if switchNow {
		e.subscribe(s, best)
	}
}

// bestSource returns the neighbour furthest ahead, among those that still have
// the next entry if any has. It is nil if none is ahead.
func (s *stream) bestSource() (best *flow) {
	next := s.next()
	for _, f := range s.flows {
		if f.theirs.next <= next {
			continue
		}
		if best == nil {
			best = f
			continue
		}
		gap, bestGap := max(f.theirs.first, next), max(best.theirs.first, next)
		if gap < bestGap || gap == bestGap && f.theirs.next > best.theirs.next {
			best = f
		}
	}
	return best
}

func (e *Engine) subscribe(s *stream, to *flow) {
	if old := s.source; old != nil && old != to {
		e.env.Count("source-switched")
		e.say(old, pb.Subscription_VERB_STOP)
	}
	s.source, to.subscribed = to, false
	*s.lag = lag{since: e.env.Now(), target: to.theirs.next, movedAt: e.env.Now()}
	e.after(e.Heartbeat / 2)
	e.say(to, pb.Subscription_VERB_START)
}

func (e *Engine) say(f *flow, verb pb.Subscription_Verb) {
	s := f.stream
	f.link.out().subscriptions = append(f.link.out().subscriptions, subscription{s.origin, verb, s.next(), s.progress()})
	e.touch(f.link)
}
