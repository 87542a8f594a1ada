package partition

import (
	"cmp"
	"slices"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// A crossing joins pieces whose leaders are out of each other's reach, as inner hosts of
// two sites are if only the sites' gateways can dial each other. Every host can get to a
// gateway. So a leader that has no way up the heap asks the gateways whom they follow,
// and bridges to the first that is in another piece. All ask in order of ID, and so
// meet at the same one.
type crossing struct {
	self    protocol.Host
	clock   *clock.Clock
	env     Env
	heap    *heap
	bridges *bridges

	pace   clock.Backoff
	asking bool
	// to is the gateway that was last bridged to, or zero.
	to protocol.Host
}

func (c *crossing) wanted() bool {
	return c.heap.isRoot() || c.env.Leading() && c.env.LacksRelay(c.bridges.parent())
}

func (c *crossing) tick() {
	switch aside := &c.bridges.aside; {
	case !c.wanted():
		if c.pace = (clock.Backoff{}); aside.to == c.to {
			c.bridges.set(aside, protocol.Host{}, "")
		}
		c.to = protocol.Host{}
	case c.asking || !aside.to.IsZero():
	default:
		if gateways := c.env.Gateways(); len(gateways) > 0 && c.clock.Due(c.pace.Next()) {
			slices.SortFunc(gateways, func(a, b dial.Target) int { return cmp.Compare(a.Peer, b.Peer) })
			c.ask(gateways)
		}
	}
}

func (c *crossing) ask(gateways []dial.Target) {
	if c.asking = len(gateways) > 0 && c.wanted(); !c.asking {
		c.clock.Retry(&c.pace, 2*c.clock.Heartbeat, 16*c.clock.Heartbeat)
		return
	}
	c.env.Ask(gateways[0], func(gateway protocol.Host, r *wire.Report) {
		// A gateway that is the root, or follows this one, is joined by the heap.
		if r == nil || r.Leader == c.self.ID() || r.Root == gateway || r.Root == c.self || !c.wanted() {
			c.ask(gateways[1:])
			return
		}
		c.env.Count("crossing")
		c.to = gateway
		c.bridges.set(&c.bridges.aside, gateway, r.Leader)
		c.ask(nil)
	})
}
