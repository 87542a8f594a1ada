package attack

import (
	"cmp"
	"iter"
	"slices"
)

// general yields the victims of the thesis's adversary against any healer that links
// only a dead node's neighbours, however many links it gives one of them.
//
// If a node with three neighbours dies, and each of those has gained i links, one of
// them must gain another. So the adversary raises a node to i in each of three
// untouched subtrees, makes those the only neighbours of the node above them, and
// kills that. Each gain doubles the depth that is needed, which gives log₂ log₃ n.
func general(links [][]int) iter.Seq[int] {
	return func(yield func(int) bool) {
		a := adversary{links: links, arity: len(links[0]), yield: yield}
		for _, peers := range links {
			a.before = append(a.before, len(peers))
		}
		a.raise(0, len(links))
	}
}

// An adversary attacks a complete tree that is numbered level by level.
type adversary struct {
	links  [][]int
	arity  int
	before []int // degrees at the start
	yield  func(int) bool
	// stopped says that the caller wants no more victims.
	stopped bool
}

func (a *adversary) gained(u int) int { return len(a.links[u]) - a.before[u] }

func (a *adversary) kill(u int) { a.stopped = a.stopped || !a.yield(u) }

// under reports whether u was in the subtree of top at the start.
func (a *adversary) under(top, u int) bool {
	for u > top {
		u = (u - 1) / a.arity
	}
	return u == top
}

// raise works within the untouched subtree of top, and returns a node of it that has
// gained the wanted links, or else a leaf. That node's own subtree is still untouched.
func (a *adversary) raise(top, wanted int) int {
	v := top
	for a.gained(v) < wanted && v*a.arity+1 < len(a.links) && !a.stopped {
		v = a.degreeUp(top, v)
	}
	return v
}

// degreeUp is the thesis's procedure of that name: it kills v, and returns the
// neighbour that has then gained most.
func (a *adversary) degreeUp(top, v int) int {
	const branches = 3
	level, first := a.gained(v), v*a.arity+1
	var raised []int
	for child := first; child < first+branches; child++ {
		u := a.raise(child, level)
		a.graft(v, u, child)
		raised = append(raised, u)
	}
	a.prune(v, top, func(u int) bool {
		return u != v && !slices.ContainsFunc([]int{first, first + 1, first + 2}, func(child int) bool { return a.under(child, u) })
	})
	a.kill(v)
	return slices.MaxFunc(raised, func(u, w int) int { return cmp.Compare(a.gained(u), a.gained(w)) })
}

// graft makes u, of the subtree of child, a neighbour of v. It keeps u's other
// neighbours, and with them what u has gained.
func (a *adversary) graft(v, u, child int) {
	within := func(w int) bool { return w == v || a.under(child, w) }
	_, fromV := nearestFirst(a.links, v, within)
	next := slices.IndexFunc(a.links[u], func(w int) bool { hops, reached := fromV[w]; return reached && hops == fromV[u]-1 })
	if next < 0 || a.links[u][next] == v {
		return
	}
	_, fromU := nearestFirst(a.links, u, within)
	_, fromNext := nearestFirst(a.links, a.links[u][next], within)
	a.prune(u, child, func(w int) bool { return fromNext[w] < fromU[w] })
}

// prune kills the unwanted nodes in the subtree of top, furthest from center first.
// Each is then a leaf or has two neighbours, so its repair adds to nobody's degree.
func (a *adversary) prune(center, top int, unwanted func(int) bool) {
	above := (top - 1) / a.arity
	nodes, _ := nearestFirst(a.links, center, func(u int) bool { return u == above || a.under(top, u) })
	for _, u := range slices.Backward(nodes) {
		if a.under(top, u) && unwanted(u) {
			a.kill(u)
		}
	}
}
