package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
	"github.com/healnode/healnode/testnet/topology"
)

// One restricted seed in bordersEvery has no open host. Its sites meet only at their
// borders, so no single relay can join the inner hosts of two sites.
const bordersEvery = 16

// buildBorders returns a world of two or three sites. One border of each is spared.
func (t *trial) buildBorders(cfg world.Config, g *topology.Graph) (*world.World, error) {
	sites, rejects := 2+t.rand.IntN(2), t.oneIn(4)
	t.layout = &layout{hosts: make([]host, len(g.Nodes))}
	for rank, node := range t.rand.Perm(len(g.Nodes)) {
		t.layout.hosts[node] = host{site: 1 + rank%sites, border: rank < 2*sites, rejects: rejects}
		if rank < sites {
			t.spared = append(t.spared, node)
		}
	}
	world.WriteNote(cfg.Trace, 0, t.layout.String())
	return buildRestricted(cfg, t.layout, t.layout.declarations(t.rand, t.layout.overBorders(t.rand, g)))
}

// overBorders returns g, with each edge that nobody can dial led over two borders.
func (l *layout) overBorders(random *rand.Rand, g *topology.Graph) *topology.Graph {
	borderOf := func(node int) int {
		others := random.Perm(len(l.hosts))
		return others[slices.IndexFunc(others, func(b int) bool { return l.at(b).border && l.at(b).site == l.at(node).site })]
	}
	led := &topology.Graph{Nodes: g.Nodes}
	for _, edge := range g.Edges {
		if l.CanDial(edge[0], edge[1]) {
			led.Edges = append(led.Edges, edge)
			continue
		}
		a, b := borderOf(edge[0]), borderOf(edge[1])
		led.Edges = append(led.Edges, [2]int{edge[0], a}, [2]int{a, b}, [2]int{b, edge[1]})
	}
	return led
}

// Nodes die one at a time, borders first of all. The survivors stay connected.
func playBorderDeaths(t *trial) error {
	for range 4 {
		victims := t.victims(t.Len())
		if len(victims) == 0 {
			break
		}
		victim := victims[0]
		if i := slices.IndexFunc(victims, func(node int) bool { return t.layout.at(node).border }); i >= 0 && !t.oneIn(4) {
			victim = victims[i]
		}
		t.kill(victim)
		if err := t.expect(check.Options{Disturbed: true}, t.In(world.Running)); err != nil {
			return fmt.Errorf("after the death of %s: %w", world.ID(victim), err)
		}
	}
	return nil
}
