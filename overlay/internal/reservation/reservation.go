// Package reservation keeps this node's reservations at relays.
//
// A private node holds two standing ones, at public members picked at random, and
// advertises them. With two, one can die and leave the node within reach. Any node also
// holds one at each relay that carries a link of its own, or is about to. That relay then
// watches its connection, and can tell the far end when the node is gone.
//
// A reservation is made in three steps: a direct connection, the driver's reservation,
// and a registration that the relay may turn down. It ends with that connection.
package reservation

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

const (
	// Standing is the number of relays that a private node advertises.
	Standing = 2
	// maxHeld bounds the reservations, made or under way. A further one is not made.
	maxHeld = 128
	// maxFailed bounds the members that are remembered to have failed as relays.
	maxFailed = 256
	// longestPause is in redial intervals. It bounds the wait before a member that has
	// failed is tried again, and between samples while relays are lacking.
	longestPause = 30
)

// Env is what a Keeper sees of its node.
type Env interface {
	dial.DirectReacher
	// Tell sends m if there is a direct connection to the peer, which IsDirect reports.
	Tell(protocol.ID, wire.Message)
	IsDirect(protocol.ID) bool
	// Reserve is answered by Keeper.Reserved.
	Reserve(protocol.ID)
	Unreserve(protocol.ID)
	// NeedsRelays reports that the node is private, and Outsider who has found so.
	NeedsRelays() bool
	Outsider() dial.Target
	// Candidates returns the members that the node knows of, but for those known to be
	// private. SampleMembers asks for more, and is answered by a tick.
	Candidates() []dial.Target
	SampleMembers()
	// Gateways returns the relays that are known to join sites.
	Gateways() []dial.Target
	// RelaysChanged reports that Keeper.Relays has.
	RelaysChanged()
	Count(rule string)
}

type step uint8

const (
	connecting step = iota
	reserving
	registering
	held
)

type entry struct {
	dial.Target
	step  step
	began time.Duration
	// standing says that it is to be advertised. Any other is kept until keepUntil.
	standing  bool
	keepUntil time.Duration
}

// Keeper holds the reservations of one incarnation of a node.
type Keeper struct {
	clock   *clock.Clock
	env     Env
	entries ordered.Table[protocol.ID, *entry]
	// failed paces the attempts at each member that has failed or refused.
	failed     ordered.Recent[protocol.ID, clock.Backoff]
	samplePace clock.Backoff
}

// New returns a Keeper that holds nothing.
func New(c *clock.Clock, env Env) *Keeper { return &Keeper{clock: c, env: env} }

// Relays returns those to advertise.
func (k *Keeper) Relays() []dial.Target {
	return k.where(func(e *entry) bool { return e.step == held && e.standing })
}

// Held returns every relay at which the node holds a reservation.
func (k *Keeper) Held() []dial.Target { return k.where(func(e *entry) bool { return e.step == held }) }

func (k *Keeper) where(match func(*entry) bool) (targets []dial.Target) {
	for _, e := range k.entries.Values() {
		if match(e) {
			targets = append(targets, e.Target)
		}
	}
	return targets
}

// Has reports a reservation, made or under way, whose connection must stay.
func (k *Keeper) Has(relay protocol.ID) bool {
	_, ok := k.entries.Get(relay)
	return ok
}

// Keep is called at each tick for a relay that is in use. It makes or prolongs a
// reservation there.
func (k *Keeper) Keep(relay dial.Target) {
	if k.Has(relay.Peer) || k.mayTry(relay.Peer) {
		k.use(relay)
	}
}

func (k *Keeper) use(relay dial.Target) {
	keepUntil := k.clock.Now() + 2*k.clock.Dial
	if e, ok := k.entries.Get(relay.Peer); ok {
		e.keepUntil = keepUntil
	} else {
		k.begin(&entry{Target: relay, keepUntil: keepUntil})
	}
}

// Invited takes a relay's word that some node wants to reach this one through it. The
// relay waits for a registration, also if it has one: that shows this node to be alive.
func (k *Keeper) Invited(relay dial.Target) {
	if e, ok := k.entries.Get(relay.Peer); ok && e.step == held {
		k.register(e)
	}
	k.use(relay)
}

func (k *Keeper) begin(e *entry) {
	if k.entries.Len() == maxHeld {
		return
	}
	e.began = k.clock.Now()
	k.entries.Set(e.Peer, e)
	k.clock.WakeAt(e.began + k.clock.Witness)
	k.env.ReachDirect(e.Target, func(ok bool) {
		switch current, _ := k.entries.Get(e.Peer); {
		case current != e:
		case ok:
			e.step = reserving
			k.env.Reserve(e.Peer)
		default:
			k.fail(e)
		}
	})
}

// Reserved takes the driver's word on a reservation.
func (k *Keeper) Reserved(relay protocol.ID, ok bool) {
	switch e, known := k.entries.Get(relay); {
	case !known || e.step == connecting:
	case !ok:
		k.fail(e)
	case e.step == reserving:
		e.step = registering
		k.register(e)
	}
}

func (k *Keeper) register(e *entry) {
	k.env.Tell(e.Peer, &wire.Register{Standing: e.standing, Observer: k.env.Outsider()})
}

// Registered takes a relay's answer.
func (k *Keeper) Registered(relay protocol.ID, m *wire.Registered) {
	e, known := k.entries.Get(relay)
	switch {
	case !known || e.step < registering:
		return
	case !m.Accepted:
		k.fail(e)
		return
	case e.standing && !m.Standing:
		k.putOff(relay)
		e.standing = false
	case e.standing && e.step != held && len(k.Relays()) == Standing:
		e.standing = false // others were quicker
	case e.standing && e.step != held:
		k.env.Count("relay-reserved")
		k.samplePace = clock.Backoff{}
	}
	e.step = held
	k.clock.WakeNow()
	k.env.RelaysChanged()
}

// Met follows a new direct connection. A relay may have forgotten this node with the old
// one, and a member that has failed may have restarted.
func (k *Keeper) Met(id protocol.ID) {
	e, known := k.entries.Get(id)
	if known && e.step >= registering {
		k.env.Reserve(id)
		k.register(e)
	}
	if pace := k.failed.Get(id); pace.Next() > k.clock.Now() && !known {
		pace.Hasten(k.clock.Now() + k.clock.Heartbeat)
		k.failed.Set(id, pace, maxFailed)
	}
}

func (k *Keeper) fail(e *entry) {
	k.putOff(e.Peer)
	k.drop(e)
	k.clock.WakeNow()
}

func (k *Keeper) putOff(id protocol.ID) {
	pace := k.failed.Get(id)
	k.clock.Retry(&pace, k.clock.Heartbeat/2, longestPause*k.clock.Redial)
	k.failed.Set(id, pace, maxFailed)
}

func (k *Keeper) drop(e *entry) {
	k.entries.Delete(e.Peer)
	if e.step != connecting {
		k.env.Unreserve(e.Peer)
		k.env.Tell(e.Peer, &wire.Unregister{})
	}
	if e.step == held && e.standing {
		k.env.RelaysChanged()
	}
}

// Close ends the incarnation, whose connections have gone.
func (k *Keeper) Close() {
	for _, e := range k.entries.Values() {
		if e.step != connecting {
			k.env.Unreserve(e.Peer)
		}
	}
}
