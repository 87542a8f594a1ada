package check

import (
	"cmp"
	"slices"
)

// kinds is the set of flags on a link.
type kinds uint8

const (
	base kinds = 1 << iota
	healing
	bridge
	broken
)

func kindsOf(link Link) (k kinds) {
	for i, set := range [...]bool{link.Base, link.Healing, link.Bridge, link.Broken} {
		if set {
			k |= 1 << i
		}
	}
	return k
}

// arc is one end of a link or of a base edge.
type arc struct {
	to    int
	kinds kinds
}

// graph lists each node's arcs, sorted by far end.
type graph [][]arc

// find returns the kinds of the arc from u to v, or none.
func (g graph) find(u, v int) kinds {
	i, found := slices.BinarySearchFunc(g[u], v, func(a arc, v int) int { return cmp.Compare(a.to, v) })
	if !found {
		return 0
	}
	return g[u][i].kinds
}

// sortArcs orders arcs by far end and keeps one arc to each.
func sortArcs(arcs []arc) []arc {
	slices.SortFunc(arcs, func(a, b arc) int { return cmp.Compare(a.to, b.to) })
	return slices.CompactFunc(arcs, func(a, b arc) bool { return a.to == b.to })
}

// has reports whether some arc is of any of the given kinds.
func (g graph) has(some kinds) bool {
	return slices.ContainsFunc(g, func(arcs []arc) bool { return count(arcs, some) > 0 })
}

// filter returns the arcs to which keep gives any kinds, with those kinds.
func (g graph) filter(keep func(u int, a arc) kinds) graph {
	size := 0
	for _, arcs := range g {
		size += len(arcs)
	}
	out, store := make(graph, len(g)), make([]arc, 0, size)
	for u, arcs := range g {
		start := len(store)
		for _, a := range arcs {
			if k := keep(u, a); k != 0 {
				store = append(store, arc{a.to, k})
			}
		}
		out[u] = store[start:]
	}
	return out
}

// components labels each node with the lowest node that it can reach.
func (g graph) components() (labels []int, count int) {
	labels = slices.Repeat([]int{-1}, len(g))
	queue := make([]int, 0, len(g))
	for root := range g {
		if labels[root] >= 0 {
			continue
		}
		count++
		labels[root] = root
		queue = append(queue[:0], root)
		for i := 0; i < len(queue); i++ {
			for _, a := range g[queue[i]] {
				if labels[a.to] < 0 {
					labels[a.to] = root
					queue = append(queue, a.to)
				}
			}
		}
	}
	return labels, count
}

// graphs is a snapshot with its nodes numbered: the live first, then the dead.
type graphs struct {
	nodes []Node // the live
	ids   []string

	listed  graph // what each node says of its links to live nodes
	mutual  graph // links that both ends list, with the kinds that either gives
	usable  graph // the unbroken links among those
	healed  graph // the same, but for bridges
	base    graph // G′, or nil if it is not known
	guessed bool  // base was read off the links, since nobody has lost a neighbour

	anyBroken bool
}

func (g *graphs) alive(u int) bool { return u < len(g.nodes) }

// index numbers the snapshot, and reports what cannot be part of any graph.
func (j *judge) index(s Snapshot) {
	numbers := make(map[string]int, len(s.Nodes))
	j.nodes, j.ids = make([]Node, 0, len(s.Nodes)), make([]string, 0, len(s.Nodes))
	for _, node := range s.Nodes {
		if _, twice := numbers[node.ID]; twice {
			j.violated(links, "two nodes have the ID %s", node.ID)
			continue
		}
		numbers[node.ID] = len(j.nodes)
		j.nodes, j.ids = append(j.nodes, node), append(j.ids, node.ID)
	}
	j.indexLinks(numbers)

	switch {
	case s.BaseKnown:
		j.indexBase(s.Base, numbers)
	case !slices.ContainsFunc(j.nodes, func(node Node) bool { return node.DeadEdges > 0 }):
		j.base, j.guessed = j.mutual.filter(func(_ int, a arc) kinds { return a.kinds & base }), true
	}
}

func (j *judge) indexLinks(numbers map[string]int) {
	size := 0
	for _, node := range j.nodes {
		size += len(node.Links)
	}
	store := make([]arc, 0, size)
	j.listed = make(graph, len(j.nodes))
	for u, node := range j.nodes {
		start := len(store)
		for _, link := range node.Links {
			switch v, alive := numbers[link.Peer]; {
			case !alive:
				j.violated(links, "%s lists a link to %s, which is not a live node", node.ID, link.Peer)
			case v == u:
				j.violated(links, "%s lists a link to itself", node.ID)
			case !link.Base && !link.Healing && !link.Bridge:
				j.violated(links, "%s lists a link of no kind to %s", node.ID, link.Peer)
			default:
				store = append(store, arc{v, kindsOf(link)})
				j.anyBroken = j.anyBroken || link.Broken
			}
		}
		if j.listed[u] = sortArcs(store[start:]); len(j.listed[u]) < len(store)-start {
			j.violated(links, "%s lists the same peer twice", node.ID)
		}
	}

	j.mutual = j.listed.filter(func(u int, a arc) kinds {
		if back := j.listed.find(a.to, u); back != 0 {
			return a.kinds | back
		}
		return 0
	})
	j.usable, j.healed = j.mutual, j.mutual
	if j.mutual.has(broken | bridge) {
		j.usable = j.mutual.filter(func(_ int, a arc) kinds { return unbroken(a) })
		j.healed = j.usable.filter(func(_ int, a arc) kinds { return a.kinds &^ bridge })
	}
}

func unbroken(a arc) kinds {
	if a.kinds&broken != 0 {
		return 0
	}
	return a.kinds
}

func (j *judge) indexBase(edges [][2]string, numbers map[string]int) {
	ends := make([]int, 0, 2*len(edges))
	for _, edge := range edges {
		if edge[0] == edge[1] {
			continue
		}
		for _, id := range edge {
			u, seen := numbers[id]
			if !seen {
				u = len(j.ids)
				numbers[id], j.ids = u, append(j.ids, id)
			}
			ends = append(ends, u)
		}
	}

	degrees := make([]int, len(j.ids))
	for _, u := range ends {
		degrees[u]++
	}
	j.base = make(graph, len(j.ids))
	store := make([]arc, len(ends))
	for u, d := range degrees {
		j.base[u], store = store[:0:d], store[d:]
	}
	for i, u := range ends {
		j.base[u] = append(j.base[u], arc{ends[i^1], base})
	}
	for u, arcs := range j.base {
		j.base[u] = sortArcs(arcs)
	}
}
