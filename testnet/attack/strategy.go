package attack

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"strings"
)

// Strategy is an attack that plans ahead or remembers, where an Attack picks each
// victim from the overlay as it finds it. Get one from LookupStrategy or Chosen.
type Strategy struct {
	// Size is how many nodes a clump has. At 0 it is a node and all its neighbours.
	Size int
	// Tolerance is the share by which a node's load may grow before a cascade takes it.
	Tolerance float64

	name  string
	steps func(s Strategy, links [][]int, rng *rand.Rand) iter.Seq[[]int]
	// minArity, if set, is the least of the complete trees that it can attack.
	minArity int
}

// DefaultTolerance lets a node carry half as much again as it did at the start.
const DefaultTolerance = 0.5

// The names of the strategies.
const (
	LevelName   = "level"
	GeneralName = "general"
	ClumpName   = "clump"
	CascadeName = "cascade"
)

var strategies = []Strategy{
	{name: LevelName, minArity: 2, steps: func(_ Strategy, links [][]int, _ *rand.Rand) iter.Seq[[]int] {
		return singly(Level(len(links[0]), links))
	}},
	{name: GeneralName, minArity: 3, steps: func(_ Strategy, links [][]int, _ *rand.Rand) iter.Seq[[]int] {
		return singly(general(links))
	}},
	{name: ClumpName, steps: clumps},
	{name: CascadeName, steps: cascade, Tolerance: DefaultTolerance},
}

// StrategyNames lists the strategies that LookupStrategy knows.
func StrategyNames() (names []string) {
	for _, s := range strategies {
		names = append(names, s.name)
	}
	return names
}

// LookupStrategy returns the strategy of that name. Its error lists the attacks too.
func LookupStrategy(name string) (Strategy, error) {
	if i := slices.Index(StrategyNames(), name); i >= 0 {
		return strategies[i], nil
	}
	return Strategy{}, fmt.Errorf("unknown attack %q; use one of %s", name, strings.Join(append(Names(), StrategyNames()...), ", "))
}

// ChosenName is the name of what Chosen returns. LookupStrategy does not know it.
const ChosenName = "choice"

// Chosen kills the nodes of each step at once. No node may be given twice.
func Chosen(steps [][]int) Strategy {
	return Strategy{name: ChosenName, steps: func(Strategy, [][]int, *rand.Rand) iter.Seq[[]int] { return slices.Values(steps) }}
}

// String returns the strategy's name.
func (s Strategy) String() string { return s.name }

// Overlaps reports whether a step may kill several nodes.
func (s Strategy) Overlaps() bool { return s.minArity == 0 }

// Check says why the strategy cannot attack a graph, or returns nil.
func (s Strategy) Check(nodes int, edges [][2]int) error {
	if s.name == CascadeName && nodes > maxCascadeNodes {
		return fmt.Errorf("a cascade counts all shortest paths at every step, so it takes at most %d nodes; give a smaller topology", maxCascadeNodes)
	}
	if s.minArity > 0 && completeArity(nodes, edges) < s.minArity {
		return fmt.Errorf("the %s attack needs a complete tree of arity %d or more, numbered level by level; give a topology such as tree:4:3", s.name, s.minArity)
	}
	return nil
}

// completeArity returns 0 unless the graph is a complete tree, numbered level by level.
func completeArity(nodes int, edges [][2]int) (arity int) {
	for _, e := range edges {
		if min(e[0], e[1]) == 0 {
			arity++
		}
	}
	if arity < 2 || len(edges) != nodes-1 || slices.ContainsFunc(edges, func(e [2]int) bool { return (max(e[0], e[1])-1)/arity != min(e[0], e[1]) }) {
		return 0
	}
	size := 1
	for size < nodes {
		size = size*arity + 1
	}
	if size != nodes {
		return 0
	}
	return arity
}

// Steps yields the victims of each step, on a graph that has passed Check. links
// lists each node's live peers in order. The caller kills all of a step's victims,
// and brings links up to date, before it takes the next.
func (s Strategy) Steps(links [][]int, rng *rand.Rand) iter.Seq[[]int] { return s.steps(s, links, rng) }

func singly(victims iter.Seq[int]) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		for victim := range victims {
			if !yield([]int{victim}) {
				return
			}
		}
	}
}

// nearestFirst returns the nodes that from reaches through those within, itself
// first, and the hops to each.
func nearestFirst(links [][]int, from int, within func(int) bool) (nodes []int, hops map[int]int) {
	nodes, hops = []int{from}, map[int]int{from: 0}
	for i := 0; i < len(nodes); i++ {
		for _, peer := range links[nodes[i]] {
			if _, seen := hops[peer]; !seen && within(peer) {
				nodes, hops[peer] = append(nodes, peer), hops[nodes[i]]+1
			}
		}
	}
	return nodes, hops
}
