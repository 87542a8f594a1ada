package partition

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// bridges are the two that a leader may hold.
type bridges struct {
	forgetAfter time.Duration
	clock       *clock.Clock
	env         Env
	// onFall is called when a bridge is lost.
	onFall func()

	// toParent is the bridge up the heap. aside stands for one to a leader that this
	// node cannot reach, and ends at a node that follows it: the witness of a broken link
	// to that leader, or a gateway (crossing.go).
	toParent, aside bridge
	// witnessPace paces the inquiries to a witness.
	witnessPace clock.Backoff
}

type bridge struct {
	// to is the far end, or zero if there is no bridge.
	to protocol.Host
	// leader is the label that the far end must go on showing.
	leader protocol.ID
	since  time.Duration
}

func (b *bridges) both() [2]*bridge { return [...]*bridge{&b.toParent, &b.aside} }

func (b *bridges) parent() protocol.Host { return b.toParent.to }

func (b *bridges) setParent(parent protocol.Host) {
	if b.env.Admit(parent) {
		b.set(&b.toParent, parent, parent.ID())
	} else {
		b.set(&b.toParent, protocol.Host{}, "")
	}
}

func (b *bridges) tick() {
	for _, one := range b.both() {
		if one.to.IsZero() {
			continue
		}
		switch works, base := b.env.LinkTo(one.to); {
		case !works:
			b.fall(one)
		case !base && b.clock.Due(one.since+b.forgetAfter):
			b.env.Count("bridge-kept")
			b.env.OfferEdge(one.to)
		}
	}
}

func (b *bridges) heartbeat(from protocol.Host, leader protocol.ID, witness protocol.Host) {
	for _, one := range b.both() {
		if one.to == from && one.leader != leader {
			b.fall(one)
		}
	}
	cutOffLeader := !witness.IsZero() && leader == from.ID()
	if !cutOffLeader || !b.aside.to.IsZero() || !b.env.Leading() || b.clock.Now() < b.witnessPace.Next() {
		return
	}
	b.clock.Retry(&b.witnessPace, b.clock.Dial, b.clock.Redial)
	b.env.Ask(dial.To(witness), func(host protocol.Host, r *wire.Report) {
		if r != nil && r.Leader == leader && b.env.Leading() {
			b.set(&b.aside, host, leader)
		}
	})
}

func (b *bridges) fall(one *bridge) {
	b.onFall()
	b.set(one, protocol.Host{}, "")
}

func (b *bridges) dropAll() {
	for _, one := range b.both() {
		b.set(one, protocol.Host{}, "")
	}
}

func (b *bridges) set(one *bridge, to protocol.Host, leader protocol.ID) {
	old := one.to
	if to == old || !to.IsZero() && !b.env.HasRoomFor(to) {
		return
	}
	*one = bridge{to: to, leader: leader, since: b.clock.Now()}
	if !to.IsZero() {
		b.env.Count("bridge")
	}
	for _, end := range [...]protocol.Host{to, old} {
		if !end.IsZero() {
			b.env.ClaimBridge(end, end == b.toParent.to || end == b.aside.to)
		}
	}
}
