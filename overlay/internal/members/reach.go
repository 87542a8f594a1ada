package members

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/members/record"
)

// reachability is whether a chain of links leads from this node to a member.
type reachability struct {
	// reachable is as of the last review, and changedAt is when it last changed.
	reachable bool
	changedAt time.Duration
	// steadySince is when the member became reachable, short gaps aside.
	steadySince time.Duration
	wasReached  bool

	// previous is the hop before the member on a shortest chain, as of the last walk,
	// or nil if that did not reach it.
	previous *member
	// verdict is the cause that the last review found for it, or 0.
	verdict record.Cause
}

// walk searches the graph breadth first from this node, whose own ties are given. It
// returns the members reached, and whether every link led to a member with records.
func (l *List) walk(own *record.Record, overBroken bool) (reached []*member, complete bool) {
	for _, m := range l.members.Values() {
		m.previous = nil
	}
	l.self.previous, complete = l.self, true
	reached = append(make([]*member, 0, l.members.Len()), l.self)
	for i := 0; i < len(reached); i++ {
		near, ties := reached[i], reached[i].ties
		if near == l.self {
			ties = own
		} else if near.isMute() || l.isOutOfTouch(near, own) {
			complete = false
			continue
		}
		for _, link := range ties.Links {
			switch far, known := l.members.Get(link.Key); {
			case !known || far.incarnation() < link.Incarnation && far != l.self:
				complete = false
			case far.previous == nil && l.leadsTo(near, link, far, overBroken):
				far.previous, reached = near, append(reached, far)
			}
		}
	}
	return reached, complete
}

// isOutOfTouch reports a neighbour whose link is broken, and whose ties are from before
// that link. No newer ones may be able to come, and these may lead to the dead.
func (l *List) isOutOfTouch(m *member, own *record.Record) bool {
	if m.previous != l.self {
		return false
	}
	ours, _ := own.LinkTo(m.key)
	_, listed := m.ties.LinkTo(l.self.key)
	return ours.Broken && !listed
}

// leadsTo reports whether a link that near lists counts. The far end must list it too,
// or the old ties of a dead node would keep its neighbours alive. This node knows its
// own links at first hand, and a mute member lists nothing.
func (l *List) leadsTo(near *member, link record.Link, far *member, overBroken bool) bool {
	switch {
	case link.Incarnation != far.incarnation() || link.Incarnation == 0 || link.Broken && !overBroken:
		return false
	case far.isMute():
		return true
	case far.ties.Left:
		return false
	case near == l.self:
		return true
	}
	back, listed := far.ties.LinkTo(near.key)
	return listed && back.Incarnation == near.ties.Incarnation && (overBroken || !back.Broken)
}

// noteReached brings a member's reachability up to date with the last walk.
func (l *List) noteReached(m *member) {
	reachable, now := m.previous != nil, l.clock.Now()
	if reachable == m.reachable {
		return
	}
	// Each repair nearby hides a member for a moment.
	if reachable && (!m.wasReached || now-m.changedAt >= l.clock.Silence/2) {
		m.steadySince = now
	}
	m.reachable, m.changedAt, m.wasReached = reachable, now, true
}
