package dash

import (
	"cmp"
	"slices"

	"github.com/healnode/healnode/healing"
)

// A rule says how the mourners of a death are linked.
type rule struct {
	// everyone links all of them, and not just one from each tree.
	everyone bool
	// arrange sorts those to be linked, and returns the shape to link them in.
	arrange func(chosen []*mourner) shape
}

// A shape gives the parent of each member but the first, by index.
type shape func(member int) (parent int)

func heap(member int) int { return (member - 1) / 2 }
func line(member int) int { return member - 1 }
func star(int) int        { return 0 }

var dashRule = rule{arrange: func(chosen []*mourner) shape {
	slices.SortStableFunc(chosen, byDelta)
	return heap
}}

var surrogateRule = rule{arrange: func(chosen []*mourner) shape {
	slices.SortStableFunc(chosen, byDelta)
	if chosen[0].standing.delta+len(chosen)-1 <= chosen[len(chosen)-1].standing.delta {
		return star
	}
	return heap
}}

// Baselines returns the naive healers against which the thesis measures DASH:
// graph heal, binary tree heal and line heal. None of them looks at degrees, so
// they are for experiments only.
func Baselines() []healing.Protocol {
	blind := func(s shape) func([]*mourner) shape {
		return func(chosen []*mourner) shape {
			slices.SortStableFunc(chosen, byInitialID)
			return s
		}
	}
	return []healing.Protocol{
		protocolOf("graph-heal", rule{everyone: true, arrange: blind(heap)}),
		protocolOf("binary-tree-heal", rule{arrange: blind(heap)}),
		protocolOf("line-heal", rule{arrange: blind(line)}),
	}
}

func byInitialID(a, b *mourner) int { return cmp.Compare(a.standing.initial, b.standing.initial) }

func byDelta(a, b *mourner) int {
	return cmp.Or(cmp.Compare(a.standing.delta, b.standing.delta), byInitialID(a, b))
}

// onePerTree returns one mourner from each tree of healing links that the death
// leaves. The dead node's own tree has fallen into one piece for each mourner that
// was tied to it, though all the pieces still have the same ID.
func onePerTree(mourners []*mourner) (chosen []*mourner) {
	covered := map[component]bool{}
	for _, m := range mourners {
		if m.standing.tied {
			chosen, covered[m.standing.component] = append(chosen, m), true
		}
	}
	for _, m := range slices.SortedStableFunc(slices.Values(mourners), byInitialID) {
		if !covered[m.standing.component] {
			chosen, covered[m.standing.component] = append(chosen, m), true
		}
	}
	return chosen
}
