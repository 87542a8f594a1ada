package broadcast

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/protocol/pb"
)

// slowPathTime, in units of Silence, is how long a source may bring nothing at all before
// a gap is better than waiting.
const slowPathTime = 5

// catchUp subscribes to a neighbour that is ahead, if s has no source, or one
// that does not deliver. A node that this one feeds cannot be ahead of it, so
// subscriptions never close a circle that stays idle.
func (b *Broadcaster) catchUp(s *stream) {
	best := s.bestSource()
	if best == nil {
		if s.lag != nil {
			s.lag = nil
			b.lagging = slices.DeleteFunc(b.lagging, func(other *stream) bool { return other == s })
		}
		return
	}
	now := b.timer.Now()
	if s.lag == nil {
		s.lag, b.lagging = &lag{movedAt: now}, append(b.lagging, s)
	}
	if s.next() >= s.lag.target {
		s.lag.since, s.lag.target = now, best.theirs.Next
	}

	var switchNow bool
	switch {
	case best.theirs.First > s.next() && s.source == nil:
		// This would be a gap. A repair may yet bring a neighbour that has more.
		switchNow = b.timer.Due(s.lag.since + b.Silence)
	case s.source == nil:
		switchNow = true
	case best.theirs.First > s.next() && best != s.source:
		// So would this, while the source may only be on a slow path. It gets much longer.
		switchNow = b.timer.Due(min(max(s.lag.movedAt, s.source.to.fedAt)+slowPathTime*b.Silence, s.lag.movedAt+b.LogTime/2))
	case best == s.source:
		switchNow = b.timer.Due(s.lag.movedAt + b.Silence)
	default:
		// A source that is busy with other streams has not failed, and gets longer.
		switchNow = b.timer.Due(max(s.lag.movedAt, s.source.to.fedAt)+b.Heartbeat/2) || b.timer.Due(s.lag.since+b.Silence)
	}
	if switchNow {
		b.subscribe(s, best)
	}
}

// bestSource returns the neighbour furthest ahead, among those that still have
// the next entry if any has. It is nil if none is ahead.
func (s *stream) bestSource() (best *flow) {
	next := s.next()
	for _, f := range s.flows {
		if f.theirs.Next <= next {
			continue
		}
		if best == nil {
			best = f
			continue
		}
		gap, bestGap := max(f.theirs.First, next), max(best.theirs.First, next)
		if gap < bestGap || gap == bestGap && f.theirs.Next > best.theirs.Next {
			best = f
		}
	}
	return best
}

// avoidGap takes the news that the source has dropped the next entry. It may have done so
// since it told its position. The gap is accepted only if no other neighbour has the entry,
// and the former source, which keeps what it gets for this node, will not have it either.
func (b *Broadcaster) avoidGap(s *stream, source frame.Position) {
	switch best, former := s.bestSource(), s.former; {
	case best != nil && best.theirs.First <= s.next():
		b.subscribe(s, best)
	case former != nil && former != s.source && former.theirs.First <= s.next() && b.timer.Now()-s.advancedAt < slowPathTime*b.Silence:
		b.subscribe(s, s.flowOn(former.to))
	default:
		b.skipTo(s, source)
	}
	s.former = nil
}

// fillHole takes a run that starts too far on to be kept. From the source, it has overtaken
// another on a newer connection. From a new link, it shows a quicker way than the source's.
func (b *Broadcaster) fillHole(s *stream, from *flow) {
	if from == s.source && s.askedFrom != s.next() || from != s.source && b.expedites(from.to) {
		b.subscribe(s, from)
		s.askedFrom = s.next()
	}
}

func (b *Broadcaster) subscribe(s *stream, to *flow) {
	if old := s.source; old != nil && old != to {
		b.env.Count("source-switched")
		b.say(old, pb.Subscription_VERB_STOP)
		s.former = old
	}
	s.source, to.subscribed = to, false
	if s.lag != nil {
		*s.lag = lag{since: b.timer.Now(), target: to.theirs.Next, movedAt: b.timer.Now()}
		b.timer.After(b.Heartbeat / 2)
	}
	b.say(to, pb.Subscription_VERB_START)
}

func (b *Broadcaster) say(f *flow, verb pb.Subscription_Verb) {
	s := f.stream
	next := f.to.Next()
	next.Subscriptions = append(next.Subscriptions, frame.Subscription{Origin: s.origin, Verb: verb, Next: s.next(), Progress: s.progress()})
}
