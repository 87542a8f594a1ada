// Package base holds what the contestants of a round start from, a graph and a
// key, and judges healnode against that graph.
package base

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/healnode/healnode/testnet/topology"
)

// Graph lists each node's neighbours. Load numbers the nodes breadth first, so each
// but node 0 has an earlier one to dial when they start in turn.
type Graph [][]int

// Load reads or generates a connected topology.
func Load(spec string, seed uint64) (Graph, error) {
	t, err := topology.Load(spec, seed)
	if err != nil {
		return nil, err
	}
	adjacent := make([][]int, len(t.Nodes))
	for _, edge := range t.Edges {
		for side, end := range edge {
			adjacent[end] = append(adjacent[end], edge[1-side])
		}
	}
	var g Graph
	for queue, number := []int{0}, map[int]int{0: 0}; len(queue) > 0; queue = queue[1:] {
		var neighbors []int
		for _, v := range adjacent[queue[0]] {
			if _, seen := number[v]; !seen {
				number[v], queue = len(number), append(queue, v)
			}
			neighbors = append(neighbors, number[v])
		}
		g = append(g, neighbors)
	}
	if len(g) < len(t.Nodes) {
		return nil, fmt.Errorf("%s is in pieces: its first node reaches %d of %d; give a connected topology", spec, len(g), len(t.Nodes))
	}
	return g, nil
}

// Earlier returns the neighbours that a node dials.
func (g Graph) Earlier(node int) []int {
	return slices.DeleteFunc(slices.Clone(g[node]), func(v int) bool { return v > node })
}

// Renumbered returns the graph in which node i is what order[i] was.
func (g Graph) Renumbered(order []int) Graph {
	renumbered := make(Graph, len(g))
	for node, old := range order {
		for _, v := range g[old] {
			renumbered[node] = append(renumbered[node], slices.Index(order, v))
		}
	}
	return renumbered
}

// ByDegree returns all nodes, the busiest first.
func (g Graph) ByDegree() []int {
	nodes := make([]int, len(g))
	for i := range nodes {
		nodes[i] = i
	}
	slices.SortStableFunc(nodes, func(u, v int) int { return cmp.Compare(len(g[v]), len(g[u])) })
	return nodes
}

// Port is where a node listens. The next port is its too.
func Port(node int) int { return 20000 + 2*node }
