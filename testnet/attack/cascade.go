package attack

import (
	"cmp"
	"iter"
	"math/rand/v2"
	"slices"
)

// maxCascadeNodes keeps one count of the loads to some seconds.
const maxCascadeNodes = 10_000

// cascade is Motter and Lai's model of overload, with a repair after each step. A
// node's capacity is its load at the start, plus the tolerance. The node with the
// highest load dies first; then all that are over capacity, until none is.
func cascade(s Strategy, links [][]int, rng *rand.Rand) iter.Seq[[]int] {
	const rounding = 1e-9 // a load that has not changed may be summed in another order
	return func(yield func([]int) bool) {
		first := loads(links)
		victims := []int{slices.MaxFunc(rng.Perm(len(links)), func(u, v int) int { return cmp.Compare(first[u], first[v]) })}
		for len(victims) > 0 && yield(victims) {
			victims = nil
			for u, load := range loads(links) {
				if load > (1+s.Tolerance+rounding)*first[u] {
					victims = append(victims, u)
				}
			}
		}
	}
}

// loads returns how much each node receives if every node sends one unit to every
// other, split evenly over the shortest paths. It counts what a node receives for
// itself, or a leaf would have no capacity at all. The method is Brandes's.
func loads(links [][]int) []float64 {
	n := len(links)
	total, paths, onward, hops := make([]float64, n), make([]float64, n), make([]float64, n), make([]int, n)
	var order []int
	for source := range links {
		order, paths[source], hops[source] = append(order[:0], source), 1, 0
		for i := 0; i < len(order); i++ {
			u := order[i]
			for _, v := range links[u] {
				if paths[v] == 0 {
					order, hops[v] = append(order, v), hops[u]+1
				}
				if hops[v] == hops[u]+1 {
					paths[v] += paths[u]
				}
			}
		}
		for _, v := range slices.Backward(order[1:]) {
			received := 1 + onward[v]
			total[v] += received
			for _, u := range links[v] {
				if hops[u] == hops[v]-1 {
					onward[u] += received * paths[u] / paths[v]
				}
			}
		}
		for _, u := range order {
			paths[u], onward[u] = 0, 0
		}
	}
	return total
}
