// Package punch makes relayed links direct where that can be done.
//
// Both ends dial, since one may get through where the other did not. The end with the
// lower ID also has the driver punch a hole. A link that stays relayed is tried again,
// ever more rarely.
package punch

import (
	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/protocol"
)

// longestPause is the most redial intervals between two attempts.
const longestPause = 30

// Peer is the node's record of a host.
type Peer interface {
	Host() protocol.Host
	Upgrade() *Upgrade
	// Via returns the relay that carries the peer's connection, if any does.
	Via() protocol.ID
}

// Env is what a Puncher sees of its node. A connection that either method makes takes
// the place of the relayed one.
type Env[P Peer] interface {
	Redial(P)
	Punch(P)
}

// Upgrade is the state that a Puncher keeps for one peer.
type Upgrade struct{ pace clock.Backoff }

// Puncher works on the links of one incarnation of a node.
type Puncher[P Peer] struct {
	self  protocol.ID
	clock *clock.Clock
	env   Env[P]
}

// New returns the Puncher of self.
func New[P Peer](self protocol.ID, c *clock.Clock, env Env[P]) *Puncher[P] {
	return &Puncher[P]{self: self, clock: c, env: env}
}

// Tick runs the timer of a linked peer.
func (u *Puncher[P]) Tick(p P) {
	pace := &p.Upgrade().pace
	if p.Via() == "" {
		*pace = clock.Backoff{}
		return
	}
	if !u.clock.Due(pace.Next()) {
		return
	}
	// The first wait outlasts a dial, so attempts do not pile up.
	u.clock.Retry(pace, 2*u.clock.Dial, max(longestPause*u.clock.Redial, 2*u.clock.Dial))
	u.env.Redial(p)
	if u.self < p.Host().ID() {
		u.env.Punch(p)
	}
}
