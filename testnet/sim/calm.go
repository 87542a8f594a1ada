package sim

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/sim/internal/world"
	"github.com/healnode/healnode/testnet/topology"
)

// calmSlowdown stretches the heartbeat, the silence and the redial interval of a
// calm's nodes, to over an hour between heartbeats. A crash is noticed without them,
// so its repair is the same, and the nodes that it does not touch cost nothing.
const calmSlowdown = 7200

// A calm is a world in which nodes crash or arrive one at a time, and a step
// costs what its repair costs, however large the overlay.
type calm struct {
	world *world.World
	// links lists each node's linked peers in order, bridges aside.
	links [][]int
	// restless are the nodes that may not be settled, and stirred those that have
	// had an event in this step.
	restless, stirred nodeSet
}

// nodeSet lists each node once, in the order added.
type nodeSet struct {
	list []int
	has  []bool
}

func (s *nodeSet) add(node int) {
	if node >= len(s.has) {
		s.has = append(s.has, make([]bool, node+1-len(s.has))...)
	}
	if !s.has[node] {
		s.list, s.has[node] = append(s.list, node), true
	}
}

// keep forgets all but the first count nodes.
func (s *nodeSet) keep(count int) {
	for _, node := range s.list[count:] {
		s.has[node] = false
	}
	s.list = s.list[:count]
}

func newCalm(cfg world.Config, g *topology.Graph) (*calm, error) {
	timing := &cfg.Node.Timing
	for _, d := range []*time.Duration{&timing.Heartbeat, &timing.Silence, &timing.Redial} {
		*d *= calmSlowdown
	}
	cfg.Node.ForgetAfter, cfg.Diskless = math.MaxInt64/2, true
	c := &calm{world: world.New(cfg), links: make([][]int, len(g.Nodes))}
	c.world.OnEvent = c.onEvent
	c.world.OnMessage = func(_, to int, _ overlay.Message) { c.restless.add(to) }
	populate(c.world, g)
	for node := range g.Nodes {
		c.stir(node)
	}
	return c, c.settle()
}

func (c *calm) onEvent(node int, e overlay.Event) {
	c.stir(node)
	if e.Type != overlay.LinkUp && e.Type != overlay.LinkDown {
		return
	}
	links, far := &c.links[node], c.world.Index(string(e.Peer))
	switch i, found := slices.BinarySearch(*links, far); {
	case found && e.Type == overlay.LinkDown:
		*links = slices.Delete(*links, i, i+1)
	case !found && e.Type == overlay.LinkUp && !slices.Equal(e.Kinds, []overlay.Kind{overlay.Bridge}):
		*links = slices.Insert(*links, i, far)
	}
}

func (c *calm) stir(node int) {
	c.restless.add(node)
	c.stirred.add(node)
}

func (c *calm) settle() error {
	settled := func() bool {
		for c.world.Quiet() && len(c.restless.list) > 0 {
			last := len(c.restless.list) - 1
			if node := c.restless.list[last]; c.world.StateOf(node) == world.Running && !c.world.Node(node).Settled() {
				return false
			}
			c.restless.keep(last)
		}
		return c.world.Quiet()
	}
	if !c.world.RunUntil(calmSlowdown*settleLimit, settled) {
		return errors.Join(errors.New("the overlay did not settle"), c.world.Unsettled(c.world.In(world.Running)))
	}
	return nil
}

// crash kills a live node, and waits for the repair.
func (c *calm) crash(node int) error {
	c.stirred.keep(0)
	for _, neighbor := range c.links[node] {
		c.stir(neighbor)
	}
	c.links[node] = nil
	c.world.Kill(node, world.Crash)
	return c.settle()
}

// add starts a node with base edges to peers, and waits for them.
func (c *calm) add(peers []int) (int, error) {
	c.stirred.keep(0)
	c.links = append(c.links, nil)
	node := c.world.Add(peers, nil)
	c.stir(node)
	return node, c.settle()
}
