// Package backbone keeps the base graph connected when members are retired.
//
// A dead node's neighbours are held together by healing links, which no restart
// outlasts. That is enough while the node may return and bring its edges back. Once it
// is retired, base edges must take over.
//
// So a node that has lost an edge looks at the first link of its shortest path to the
// live member with the lowest ID, and makes that link a base edge if it is none. That
// connects the base graph. Take any piece of it that lacks the lowest member, and the
// node of the piece that is closest to that member: its first link leaves the piece.
// Only links that exist become edges, so nobody's degree grows.
package backbone

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/protocol"
)

// Env is what a Keeper sees of its node.
type Env interface {
	// Repair reports whether one is under way, and when the last one ended.
	Repair() (underWay bool, ended time.Duration)
	// Exposed reports that the node has a link that may be there for a retired member's sake.
	Exposed() bool
	// FirstHop returns the next node on a shortest path to the lowest live member, or ""
	// if that is this node. allAlive says that no listed member is gone.
	FirstHop() (next protocol.ID, allAlive bool)
	// Promote makes the link to a peer a base edge, unless it is one.
	Promote(protocol.ID)
}

// Keeper is one incarnation's part in that.
type Keeper struct {
	clock *clock.Clock
	env   Env
	// owed says that an edge of this node has been retired since the last look.
	owed     bool
	nextLook time.Duration
}

// New returns a Keeper for a node that has just started.
func New(c *clock.Clock, env Env) *Keeper {
	return &Keeper{clock: c, env: env, nextLook: c.Now() + c.Silence}
}

// EdgeRetired says that the node has dropped its edge to a retired member.
func (k *Keeper) EdgeRetired() { k.owed, k.nextLook = true, k.clock.Now() }

// Tick is called for as long as some retirement is known. It goes on looking, since the
// node that must act may have lost its edge long ago, or be back from a restart.
func (k *Keeper) Tick() {
	underWay, ended := k.env.Repair()
	// The member list shows a repair's links within a heartbeat.
	if underWay || !k.env.Exposed() || !k.clock.Due(max(k.nextLook, ended+k.clock.Heartbeat)) {
		return
	}
	// While a member may return, a healing link may be there for its sake instead.
	if next, allAlive := k.env.FirstHop(); next != "" && (k.owed || allAlive) {
		k.env.Promote(next)
	}
	k.owed, k.nextLook = false, k.clock.Now()+k.clock.Silence
}
