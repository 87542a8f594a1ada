package dash

import (
	"cmp"
	"slices"

	"github.com/healnode/healnode/healing"
)

// A rule says how the participants of a death are linked.
type rule struct {
	// everyone links all of them, and not just one from each tree.
	everyone bool
	// arrange sorts those to be linked, and returns the shape to link them in.
	arrange func(chosen []*participant) shape
}

// A shape gives the parent of each member but the first, by index.
type shape func(member int) (parent int)

func heap(member int) int { return (member - 1) / 2 }
func line(member int) int { return member - 1 }
func star(int) int        { return 0 }

var dashRule = rule{arrange: func(chosen []*participant) shape {
	slices.SortStableFunc(chosen, byDelta)
	return heap
}}

var surrogateRule = rule{arrange: func(chosen []*participant) shape {
	slices.SortStableFunc(chosen, byDelta)
	if chosen[0].snapshot.delta+len(chosen)-1 <= chosen[len(chosen)-1].snapshot.delta {
		return star
	}
	return heap
}}

// Baselines returns the naive healers against which the thesis measures DASH:
// graph heal, binary tree heal and line heal. None of them looks at degrees, so
// they are for experiments only.
func Baselines() []healing.Protocol {
	blind := func(s shape) func([]*participant) shape {
		return func(chosen []*participant) shape {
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

func byInitialID(a, b *participant) int { return cmp.Compare(a.snapshot.initial, b.snapshot.initial) }

func byDelta(a, b *participant) int {
	return cmp.Or(cmp.Compare(a.snapshot.delta, b.snapshot.delta), byInitialID(a, b))
}

// onePerTree returns one participant from each tree of healing links that the death
// leaves. The dead node's own tree has fallen into one piece for each participant that
// was tied to it, though all the pieces still have the same ID.
func onePerTree(participants []*participant) (chosen []*participant) {
	covered := map[component]bool{}
	for _, m := range participants {
		if m.snapshot.tied {
			chosen, covered[m.snapshot.component] = append(chosen, m), true
		}
	}
	for _, m := range slices.SortedStableFunc(slices.Values(participants), byInitialID) {
		if !covered[m.snapshot.component] {
			chosen, covered[m.snapshot.component] = append(chosen, m), true
		}
	}
	return chosen
}
