package attack

import (
	"cmp"
	"iter"
	"slices"
)

// Level yields the victims of the thesis's LevelAttack on a complete tree that is
// numbered level by level. It deletes the inner nodes from the leaves' parents up
// to the root. Before each, it prunes the children whose degree has grown least,
// until arity are left: so the next repair has only burdened nodes to choose from.
//
// links lists each node's live peers. The caller brings it up to date after each
// victim.
func Level(arity int, links [][]int) iter.Seq[int] {
	return func(yield func(int) bool) {
		before := make([]int, len(links))
		for u, peers := range links {
			before[u] = len(peers)
		}
		byIncrease := func(u, v int) int { return cmp.Compare(len(links[u])-before[u], len(links[v])-before[v]) }

		for v := (len(links)-1)/arity - 1; v >= 0; v-- {
			below := func(u int) bool {
				for u > v {
					if u = (u - 1) / arity; u == v {
						return true
					}
				}
				return false
			}
			for {
				children := slices.DeleteFunc(slices.Clone(links[v]), func(u int) bool { return !below(u) })
				if len(children) <= arity {
					break
				}
				// Leaves go first, so that pruning calls for no repair.
				for _, u := range slices.Backward(subtree(links, slices.MinFunc(children, byIncrease), children, below)) {
					if !yield(u) {
						return
					}
				}
			}
			if !yield(v) {
				return
			}
		}
	}
}

// subtree returns the nodes that are nearer to child than to the other children,
// nearest first. Not every healer keeps the overlay a tree.
func subtree(links [][]int, child int, children []int, within func(int) bool) (nodes []int) {
	queue := append(slices.DeleteFunc(slices.Clone(children), func(u int) bool { return u == child }), child)
	owner := map[int]int{}
	for _, u := range queue {
		owner[u] = u
	}
	for i := 0; i < len(queue); i++ {
		u := queue[i]
		if owner[u] == child {
			nodes = append(nodes, u)
		}
		for _, peer := range links[u] {
			if _, seen := owner[peer]; !seen && within(peer) {
				owner[peer], queue = owner[u], append(queue, peer)
			}
		}
	}
	return nodes
}
