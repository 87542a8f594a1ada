// Package label elects a leader in each connected piece of the overlay, and times
// the heartbeats.
//
// Heartbeats carry a label: the lowest live peer ID that the sender knows of, with a
// counter that this leader keeps raising. A label whose counter stops expires. The
// leader has no power over other nodes. That there are two is how a split shows.
//
// The leader keeps the time. The others pass its label on as soon as it comes, and
// that is their heartbeat; their own timer runs a little slower, and fires only if the
// label is late. So it is the leader's --silence after which a label expires.
package label

import (
	"cmp"
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// maxExpired bounds the silent leaders whose last counter is remembered. The oldest
// is forgotten.
const maxExpired = 64

// Env is what an Election tells its node.
type Env interface {
	// Beat sends a heartbeat with this label on every link.
	Beat(wire.Label)
	// Deposed reports that this node has heard of a lower leader than itself.
	Deposed()
	Count(rule string)
}

// Election is one incarnation's view of who leads.
type Election struct {
	self  protocol.Host
	clock *clock.Clock
	env   Env
	label wire.Label
	// since is when the label's counter last rose or, if this node is the leader,
	// when it became that.
	since time.Duration
	// expired holds the last counter of each leader that fell silent, so that its
	// label cannot come back round from a neighbour.
	expired  ordered.Recent[protocol.ID, wire.Counter]
	beats    uint64
	nextBeat time.Duration
}

// New returns an Election in which self is the leader.
func New(self protocol.Host, c *clock.Clock, env Env) *Election {
	e := &Election{self: self, clock: c, env: env}
	e.lead()
	return e
}

func (e *Election) lead() {
	e.label, e.since, e.nextBeat = wire.Label{Leader: e.self.ID(), Life: e.clock.Silence}, e.clock.Now(), e.clock.Now()
}

func (e *Election) isLeader() bool { return e.label.Leader == e.self.ID() }

// Leader returns the lowest live peer ID that this node has heard of.
func (e *Election) Leader() protocol.ID { return e.label.Leader }

// Leading reports that this node has been the leader for long enough to believe
// it. For a moment after a leader's death, every node is one.
func (e *Election) Leading() bool { return e.isLeader() && e.clock.Due(e.since+4*e.clock.Heartbeat) }

// Tick expires a stale label, and beats if it is time.
func (e *Election) Tick() {
	if !e.isLeader() && e.clock.Due(e.since+e.label.Life) {
		e.env.Count("label-expired")
		e.expired.Set(e.label.Leader, e.label.Counter, maxExpired)
		e.lead()
	}
	if e.clock.Due(e.nextBeat) {
		e.beat()
	}
}

func (e *Election) beat() {
	e.nextBeat = e.clock.Now() + e.clock.Heartbeat
	if e.isLeader() {
		e.beats++
		e.label.Counter = wire.Counter{Incarnation: e.self.Incarnation(), Beat: e.beats}
	} else {
		e.nextBeat += e.clock.Heartbeat / 4
	}
	e.clock.WakeAt(e.nextBeat)
	e.env.Beat(e.label)
}

// Heard takes a neighbour's label, and passes it on if it is lower or fresher.
func (e *Election) Heard(l wire.Label) {
	switch {
	case l.Leader >= e.self.ID() || l.Leader > e.label.Leader:
		return
	case l.Leader == e.label.Leader && !l.Exceeds(e.label.Counter):
		return
	case l.Leader < e.label.Leader && !l.Exceeds(e.expired.Get(l.Leader)):
		return
	}
	led := e.isLeader()
	l.Life = cmp.Or(l.Life, e.clock.Silence)
	e.label, e.since = l, e.clock.Now()
	if led {
		e.env.Deposed()
	}
	e.beat()
}
