package check

import "math/bits"

// promises are what one protocol undertakes beyond links, connectivity and
// bridges, which are the same for all. A nil bound is no promise.
type promises struct {
	degree  func(edges baseEdges) int
	places  func(edges baseEdges) int
	stretch func(deadEdges int) int
	returns bool // the overlay is G′ again once nobody is dead
	// oneAtATime says that the bounds, and healing without bridges, are promised
	// only while each failure is repaired before the next.
	oneAtATime bool
	// countsNodes says that the bound on degree depends on the size of G′.
	countsNodes bool
	// tree says that the bounds count from a spanning tree, which is built afresh
	// when failures overlap.
	tree bool
}

// baseEdges counts one live node's edges in G′ by the fate of the far end.
type baseEdges struct {
	live, dead int
	maxTrees   int
	nodes      int // in all of G′
	carried    int // as in Tree, but zero unless failures overlapped
}

func (e baseEdges) trees() int {
	if e.maxTrees == 0 {
		return e.dead
	}
	return min(e.dead, e.maxTrees)
}

var protocols = map[string]promises{
	"forgiving-graph": {
		degree:  func(e baseEdges) int { return e.live + 3*e.trees() },
		places:  baseEdges.trees,
		stretch: func(deadEdges int) int { return max(1, ceilLog2(deadEdges)) },
		returns: true,
	},
	"dash": {
		// ⌊2 log₂ n⌋ is ⌊log₂ n²⌋, which needs no floating point.
		degree:      func(e baseEdges) int { return e.live + e.dead + bits.Len64(uint64(e.nodes)*uint64(e.nodes)) - 1 },
		oneAtATime:  true,
		countsNodes: true,
	},
	"sdash": {oneAtATime: true},
	"forgiving-tree": {
		degree:     func(e baseEdges) int { return e.live + e.dead + e.carried + 3 },
		places:     func(baseEdges) int { return 1 },
		oneAtATime: true,
		tree:       true,
	},
}

// inForce returns the promises that apply to this snapshot, and lists the rest
// as unjudged.
func (j *judge) inForce(p promises) promises {
	switch {
	case p.oneAtATime && (j.Overlapped || j.Disturbed || j.anyBroken):
		j.relaxed = true
		if p.tree {
			return p
		}
		if p.degree != nil {
			j.unjudged(degree, "it is promised only for one failure at a time")
		}
		return promises{}
	case p.countsNodes && j.base == nil:
		j.unjudged(degree, "nodes have died, and the size of the base graph is not known")
		p.degree = nil
	}
	return p
}

func ceilLog2(n int) int {
	return bits.Len(uint(max(n, 1) - 1))
}
