package attack

import (
	"math/rand/v2"
	"slices"

	"github.com/healnode/healnode/testnet/check"
)

// overlay is the attacker's view: every link between live nodes that either end
// lists, whatever its kind. All its lists are sorted.
type overlay struct {
	alive []int
	links [][]int
}

func newOverlay(nodes []check.Node) *overlay {
	o := &overlay{links: make([][]int, len(nodes))}
	numbers := make(map[string]int, len(nodes))
	for u, node := range nodes {
		if _, twice := numbers[node.ID]; !twice {
			numbers[node.ID] = u
			o.alive = append(o.alive, u)
			o.links[u] = make([]int, 0, 2*len(node.Links))
		}
	}
	for _, u := range o.alive {
		for _, link := range nodes[u].Links {
			if v, alive := numbers[link.Peer]; alive && v != u {
				o.links[u], o.links[v] = append(o.links[u], v), append(o.links[v], u)
			}
		}
	}
	for u, peers := range o.links {
		slices.Sort(peers)
		o.links[u] = slices.Compact(peers)
	}
	return o
}

func (o *overlay) remove(u int) {
	for _, v := range o.links[u] {
		o.links[v] = without(o.links[v], u)
	}
	o.alive, o.links[u] = without(o.alive, u), nil
}

func without(sorted []int, u int) []int {
	i, _ := slices.BinarySearch(sorted, u)
	return slices.Delete(sorted, i, i+1)
}

// busiest returns a candidate of the highest degree.
func (o *overlay) busiest(candidates []int, rng *rand.Rand) int {
	var best []int
	highest := 0
	for _, u := range candidates {
		if degree := len(o.links[u]); degree > highest {
			best, highest = append(best[:0], u), degree
		} else if degree == highest {
			best = append(best, u)
		}
	}
	return oneOf(best, rng)
}

// cutVertices returns the nodes whose death would split their component, by
// Hopcroft and Tarjan's depth-first search.
func (o *overlay) cutVertices() []int {
	var cuts []int
	depth := make([]int, len(o.links)) // 0 until visited

	// visit returns the least depth that u's subtree has a link to.
	var visit func(u, d int) int
	visit = func(u, d int) int {
		depth[u] = d
		low, pieces := d, min(d-1, 1) // what lies above u is one piece
		for _, v := range o.links[u] {
			reach := depth[v]
			if reach == 0 {
				if reach = visit(v, d+1); reach >= d {
					pieces++
				}
			}
			low = min(low, reach)
		}
		if pieces > 1 {
			cuts = append(cuts, u)
		}
		return low
	}
	for _, u := range o.alive {
		if depth[u] == 0 {
			visit(u, 1)
		}
	}
	return cuts
}
