// Package will keeps a node's will current at its neighbours, and theirs at the node.
//
// A will lists a host's links and its healer's estate, so that its neighbours can
// find each other when it dies. A neighbour gets it whole once, and then each change
// as a delta (delta.go). Heartbeats name the version that the neighbour should hold,
// so one that has missed a change asks for the whole again.
package will

import (
	"cmp"
	"slices"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/wire"
)

// pausePerLink is the least time between two versions, for each link. A hub hears
// of many changes at once and has many to tell, so its pause is longer.
const pausePerLink = 250 * time.Microsecond

// Peer is the node's record of a host.
type Peer interface {
	Wills() *Exchange
	Linked() bool
	// Reachable reports that a message to the peer would not have to wait.
	Reachable() bool
	// Entry returns what this node's will is to say of the peer.
	Entry() healing.Neighbor
}

// Env is what a Keeper sees of its node.
type Env[P Peer] interface {
	Peers() []P
	LinkCount() int
	// Estate and HealerSettled are the healer's.
	Estate() healing.Message
	HealerSettled() bool
	Send(P, wire.Message)
	Count(rule string)
}

// Exchange is the state that a Keeper keeps for one peer.
type Exchange struct {
	// theirs is the peer's will, at version 0 until one has come.
	theirs healing.Will
	// borrowed says that its neighbours are still the slice of the message that brought
	// them, which must not change.
	borrowed bool
	// listed says that this node's will, as last published, names the peer.
	listed bool
	// sent is the version of this node's will that the peer has been sent, or 0.
	sent uint64
}

// Theirs returns the peer's will, or nil. It changes in place.
func (e *Exchange) Theirs() *healing.Will {
	if e.theirs.Version == 0 {
		return nil
	}
	return &e.theirs
}

// Neighbors returns those in the peer's will.
func (e *Exchange) Neighbors() []healing.Neighbor { return e.theirs.Neighbors }

// Sent returns the version of this node's will that the peer should hold.
func (e *Exchange) Sent() uint64 { return e.sent }

// Listed reports that this node's will, as last published, names the peer.
func (e *Exchange) Listed() bool { return e.listed }

// Keeper writes the will of one incarnation of a node, and reads its peers'.
type Keeper[P Peer] struct {
	clock *clock.Clock
	env   Env[P]
	// own is as last published. Messages share its slice, so that never changes.
	own healing.Will
	// stale says that it may be out of date, or that a peer lacks it.
	stale bool
	// awaited says that a repair may wait for the next version.
	awaited bool
	// next is the earliest time to publish again.
	next time.Duration
	// heldUntil, if set, is when a version that is held back goes out anyway.
	heldUntil time.Duration
}

// New returns a Keeper that has published nothing.
func New[P Peer](c *clock.Clock, env Env[P]) *Keeper[P] { return &Keeper[P]{clock: c, env: env} }

// MarkStale notes that the links or the estate may have changed.
func (k *Keeper[P]) MarkStale() { k.stale = true }

// MarkAwaited notes that the next version must not be held back.
func (k *Keeper[P]) MarkAwaited() { k.awaited = true }

// Stale reports that there may be something to publish.
func (k *Keeper[P]) Stale() bool { return k.stale }

// Resend has p sent the whole will, if it has any use for it.
func (k *Keeper[P]) Resend(p P) {
	e := p.Wills()
	e.sent, k.stale = 0, k.stale || p.Linked() || e.listed
}

// Publish sends each neighbour what it lacks of the will, unless it is too soon.
func (k *Keeper[P]) Publish() {
	if k.heldUntil != 0 && !k.mayHold() {
		k.stale = true
	}
	if k.stale && k.clock.Due(k.next) {
		k.publish()
	}
}

// PublishLast is Publish for a node that is leaving, and can hold nothing back.
func (k *Keeper[P]) PublishLast() {
	k.awaited = true
	if k.stale || k.heldUntil != 0 {
		k.publish()
	}
}

func (k *Keeper[P]) publish() {
	// Many drafts come to nothing, and those need not leave the stack.
	var scratch [16]healing.Neighbor
	draft, estate := k.draft(scratch[:0]), k.env.Estate()
	change := diff(&k.own, draft, estate)
	var delta *wire.WillUpdate
	switch news := k.own.Version == 0 || len(change.Set) > 0; {
	case !news && len(change.Removed) == 0 && change.SameEstate:
		k.heldUntil = 0
	case !news && k.mayHold():
		k.heldUntil = cmp.Or(k.heldUntil, k.clock.Now()+k.clock.Witness/2)
		k.clock.WakeAt(k.heldUntil)
	default:
		delta = new(change)
		k.heldUntil, delta.Version = 0, k.own.Version+1
		k.own.Version, k.own.Estate = delta.Version, estate
		if len(delta.Set)+len(delta.Removed) > 0 {
			k.own.Neighbors = append([]healing.Neighbor(nil), draft...)
			delta.Result = k.own.Neighbors
		}
		k.next = k.clock.Now() + time.Duration(k.env.LinkCount())*pausePerLink
	}
	k.stale, k.awaited = false, false
	k.send(delta)
}

// mayHold reports that a version with no new link can wait for the end of the
// repair, which spares a third of the wills sent. Should this node die meanwhile,
// its old will tells of a death at the same moment as the other.
func (k *Keeper[P]) mayHold() bool {
	return !k.awaited && !k.env.HealerSettled() && (k.heldUntil == 0 || !k.clock.Due(k.heldUntil))
}

func (k *Keeper[P]) draft(scratch []healing.Neighbor) []healing.Neighbor {
	draft := slices.Grow(scratch, k.env.LinkCount())
	for _, p := range k.env.Peers() {
		if p.Linked() {
			draft = append(draft, p.Entry())
		}
	}
	return draft
}

// send sends the delta, if there is one, to those that hold its base, and else the whole.
func (k *Keeper[P]) send(delta *wire.WillUpdate) {
	var whole *wire.WillUpdate
	for _, p := range k.env.Peers() {
		e, linked := p.Wills(), p.Linked()
		// A peer that is no longer linked must still learn that it is not listed.
		if (linked || e.listed) && e.sent != k.own.Version && p.Reachable() {
			if delta != nil && e.sent != 0 && e.sent == delta.Base {
				k.env.Send(p, delta)
			} else {
				if whole == nil {
					whole = k.whole()
				}
				k.env.Send(p, whole)
			}
			e.sent = k.own.Version
		}
		if k.heldUntil == 0 {
			e.listed = p.Linked()
		}
	}
}

func (k *Keeper[P]) whole() *wire.WillUpdate {
	return &wire.WillUpdate{Version: k.own.Version, Set: k.own.Neighbors, Estate: k.own.Estate}
}

// Receive takes an update of p's will, and reports whether it was applied.
func (k *Keeper[P]) Receive(p P, m *wire.WillUpdate) bool {
	switch e := p.Wills(); {
	case m.Version <= e.theirs.Version:
		return false
	case m.Base == 0:
		e.theirs, e.borrowed = healing.Will{Version: m.Version, Neighbors: m.Set, Estate: m.Estate}, true
	case m.Base == e.theirs.Version:
		e.apply(m)
	default:
		k.askForWhole(p)
		return false
	}
	return true
}

// Heartbeat takes the version of p's will that this node should hold.
func (k *Keeper[P]) Heartbeat(p P, version uint64) {
	if e := p.Wills(); version > e.theirs.Version {
		k.askForWhole(p)
	} else if !p.Linked() && !e.listed {
		// Heartbeats flow only on links, so the peer has missed the will that dropped it.
		k.env.Send(p, k.whole())
	}
}

func (k *Keeper[P]) askForWhole(p P) {
	k.env.Count("will-resync")
	k.env.Send(p, &wire.WillWanted{})
}
