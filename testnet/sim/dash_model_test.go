package sim

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/healnode/healnode/healing/dash"
	"github.com/healnode/healnode/testnet/attack"
	"github.com/healnode/healnode/testnet/sim/internal/world"
	"github.com/healnode/healnode/testnet/topology"
)

// dashModel is DASH and its relatives as the thesis gives them, with a view of
// the whole graph and no messages.
type dashModel struct {
	name string
	// links says of each link whether it is a healing link.
	links                          []map[int]bool
	baseDegree, initial, component []int
}

func newDASHModel(name string, g *topology.Graph, ids []int) *dashModel {
	m := &dashModel{name: name, initial: ids, component: slices.Clone(ids), baseDegree: make([]int, len(ids))}
	for range ids {
		m.links = append(m.links, map[int]bool{})
	}
	for _, e := range g.Edges {
		m.links[e[0]][e[1]], m.links[e[1]][e[0]] = false, false
		m.baseDegree[e[0]]++
		m.baseDegree[e[1]]++
	}
	return m
}

func (m *dashModel) delta(u int) int { return len(m.links[u]) - m.baseDegree[u] }

func (m *dashModel) delete(v int) {
	var s []int
	taken := map[int]bool{m.component[v]: true}
	for _, u := range slices.SortedFunc(maps.Keys(m.links[v]), func(a, b int) int { return cmp.Compare(m.initial[a], m.initial[b]) }) {
		if m.links[v][u] || !taken[m.component[u]] || m.name == "graph-heal" {
			s, taken[m.component[u]] = append(s, u), true
		}
		delete(m.links[u], v)
	}
	m.links[v] = nil
	if m.name == "dash" || m.name == "sdash" {
		slices.SortStableFunc(s, func(a, b int) int { return cmp.Compare(m.delta(a), m.delta(b)) })
	}
	surrogate := m.name == "sdash" && m.delta(s[0])+len(s)-1 <= m.delta(s[len(s)-1])
	lowest := m.component[s[0]]
	for i := 1; i < len(s); i++ {
		parent := s[(i-1)/2]
		if surrogate {
			parent = s[0]
		} else if m.name == "line-heal" {
			parent = s[i-1]
		}
		m.links[parent][s[i]], m.links[s[i]][parent] = true, true
		lowest = min(lowest, m.component[s[i]])
	}
	m.flood(s[0], lowest, map[int]bool{})
}

func (m *dashModel) flood(u, id int, seen map[int]bool) {
	m.component[u], seen[u] = id, true
	for far, healing := range m.links[u] {
		if healing && !seen[far] {
			m.flood(far, id, seen)
		}
	}
}

func TestDASHMakesTheLinksOfTheCentralisedAlgorithm(t *testing.T) {
	for _, p := range append(dash.Baselines(), dash.Protocol(), dash.Surrogate()) {
		for i, name := range attack.Names() {
			adversary, _ := attack.Lookup(name)
			g := mustLoad(t, []string{"ba:80:2", "ba:80:1"}[i/2], uint64(i))
			ids := rand.New(rand.NewPCG(uint64(i), 0)).Perm(len(g.Nodes))
			d, model := newDASHRun(t, p, g, uint64(i), ids), newDASHModel(p.Name, g, ids)
			for len(d.snapshot.Nodes) > 1 {
				victim := adversary.Pick(d.snapshot.Nodes, 1, d.rand)
				d.kill(victim)
				model.delete(world.Index(victim[0]))
				for _, node := range d.snapshot.Nodes {
					links := map[int]bool{}
					for _, link := range node.Links {
						links[world.Index(link.Peer)] = link.Healing
					}
					if want := model.links[world.Index(node.ID)]; !maps.Equal(links, want) {
						d.fatalf("%s: %s has the links %v, want %v", p.Name, node.ID, links, want)
					}
				}
			}
		}
	}
}
