package check

import "math/bits"

// promises are what one protocol undertakes beyond links, connectivity and
// bridges, which are the same for all. A nil bound is no promise.
type promises struct {
	degree  func(edges baseEdges) int
	places  func(edges baseEdges) int
	stretch func(deadEdges int) int
	returns bool // the overlay is G′ again once nobody is dead
}

// baseEdges counts one live node's edges in G′ by the fate of the far end.
type baseEdges struct {
	live, dead int
	maxTrees   int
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
}

func ceilLog2(n int) int {
	return bits.Len(uint(max(n, 1) - 1))
}
