package sim

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// A census follows the member events of every node, and holds the member lists and
// the queries to their promises.
type census struct {
	world *world.World
	// alive is what each process's events have said: the members that are.
	alive map[world.Run]map[string]bool
	// partitioned says that there has been a partition, so live members may have failed.
	partitioned bool
	// failure is the first time that any member was called failed, and falseFailure the
	// first that it had run all along.
	failure, falseFailure error
	// problem is the first event or reply that should not have been.
	problem error

	queries []*askedQuery
	// timeout is the first member that neither answered a query nor was known dead.
	timeout error
}

func newCensus(w *world.World) *census {
	c := &census{world: w, alive: map[world.Run]map[string]bool{}}
	for _, node := range w.In(world.Running) {
		c.alive[w.RunOf(node)] = listedAlive(w.Node(node))
	}
	w.OnMember = c.onEvent
	c.followQueries()
	return c
}

func listedAlive(n *overlay.Node) map[string]bool {
	list, _ := n.Members()
	alive := map[string]bool{}
	for _, m := range list {
		if m.Status == overlay.Alive {
			alive[string(m.ID)] = true
		}
	}
	return alive
}

func (c *census) onEvent(node int, e overlay.Event) {
	run, id := c.world.RunOf(node), string(e.Peer)
	if c.alive[run] == nil {
		c.alive[run] = map[string]bool{}
	}
	alive := c.alive[run]
	// A member that has failed may turn out to have left.
	if was := alive[id]; c.problem == nil && e.Type != overlay.MemberLeft && was == (e.Type == overlay.MemberJoin) {
		c.problem = fmt.Errorf("%s raised %s for %s out of turn", world.ID(node), e.Type, id)
	}
	if e.Type == overlay.MemberJoin || e.Type == overlay.MemberUpdate {
		alive[id] = true
	} else {
		delete(alive, id)
	}
	if e.Type != overlay.MemberFailed || c.falseFailure != nil {
		return
	}
	failure := fmt.Errorf("%s called %s failed (%s)", world.ID(node), id, e.Cause)
	if c.failure = cmp.Or(c.failure, failure); !c.partitioned && c.world.NeverStopped(world.Index(id)) {
		c.falseFailure = failure
	}
}

// check returns nil if each of the nodes lists exactly the living as alive, in its list
// and by its events. Nodes whose only way in died before they had joined are an overlay
// of their own. A trial whose nodes keep no list has no census.
func (c *census) check(nodes []int) error {
	if c == nil {
		return nil
	}
	for _, linked := range c.world.Overlays() {
		if !slices.Contains(nodes, linked[0]) {
			continue
		}
		if err := c.checkOverlay(linked); err != nil {
			return err
		}
	}
	return c.problem
}

func (c *census) checkOverlay(nodes []int) error {
	for _, node := range nodes {
		list, complete := c.world.Node(node).Members()
		alive, told := 0, c.alive[c.world.RunOf(node)]
		for _, m := range list {
			lives := slices.Contains(nodes, world.Index(string(m.ID)))
			if lives != (m.Status == overlay.Alive) || lives != told[string(m.ID)] {
				return fmt.Errorf("%s lists %s as %s, and by its events alive is %t", world.ID(node), m.ID, m.Status, told[string(m.ID)])
			}
			if lives {
				alive++
			}
		}
		if alive != len(nodes) || !complete {
			return fmt.Errorf("%s lists %d of %d live members, and complete is %t", world.ID(node), alive, len(nodes), complete)
		}
	}
	return nil
}
