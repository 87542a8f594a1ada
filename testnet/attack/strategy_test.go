package attack

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/healnode/healnode/testnet/topology"
)

// play runs a strategy against a healer that links each dead node's neighbours as
// heal says. It returns the steps, and the most links that any node gained.
func play(t *testing.T, s Strategy, spec string, heal func(neighbors []int, gained func(int) int) [][2]int) (steps [][]int, most int) {
	t.Helper()
	g, err := topology.Load(spec, 1)
	if err == nil {
		err = s.Check(len(g.Nodes), g.Edges)
	}
	if err != nil {
		t.Fatal(err)
	}
	links, dead := make([][]int, len(g.Nodes)), map[int]bool{}
	link := func(edges [][2]int) {
		for _, e := range edges {
			for side, u := range e {
				if i, has := slices.BinarySearch(links[u], e[1-side]); !has {
					links[u] = slices.Insert(links[u], i, e[1-side])
				}
			}
		}
	}
	link(g.Edges)
	var before []int
	for _, peers := range links {
		before = append(before, len(peers))
	}
	gained := func(u int) int { return len(links[u]) - before[u] }
	for step := range s.Steps(links, rand.New(rand.NewPCG(1, 0))) {
		for _, victim := range step {
			if dead[victim] {
				t.Fatalf("%s kills %d twice", s, victim)
			}
			neighbors := links[victim]
			dead[victim], links[victim] = true, nil
			for _, u := range neighbors {
				links[u] = without(links[u], victim)
			}
			link(heal(neighbors, gained))
			for _, u := range neighbors {
				most = max(most, gained(u))
			}
		}
		steps = append(steps, step)
	}
	return steps, most
}

func noHealing([]int, func(int) int) [][2]int { return nil }

// thriftyLine is as sparing as a local healer can be: the two neighbours that have
// gained most are the ends of a line.
func thriftyLine(neighbors []int, gained func(int) int) (edges [][2]int) {
	line := slices.SortedStableFunc(slices.Values(neighbors), func(u, v int) int { return gained(v) - gained(u) })
	if len(line) > 1 {
		line = append(line[1:], line[0])
	}
	for i := 1; i < len(line); i++ {
		edges = append(edges, [2]int{line[i-1], line[i]})
	}
	return edges
}

func strategy(t *testing.T, name string) Strategy {
	t.Helper()
	s, err := LookupStrategy(name)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestTheGeneralAdversaryForcesALinkEachTimeTheDepthDoubles(t *testing.T) {
	for depth, want := range map[int]int{1: 1, 3: 2, 7: 3} {
		if _, most := play(t, strategy(t, GeneralName), fmt.Sprint("tree:3:", depth), thriftyLine); most < want {
			t.Errorf("depth %d: %d links gained, want %d", depth, most, want)
		}
	}
}

func TestAClumpIsANodeAndThoseNearestToIt(t *testing.T) {
	for size, want := range map[int][]int{0: {0, 1, 29}, 5: {0, 1, 2, 28, 29}} {
		s := strategy(t, ClumpName)
		s.Size = size
		steps, _ := play(t, s, "ring:30", noHealing)
		var offsets []int
		for _, u := range steps[0] {
			offsets = append(offsets, (u-steps[0][0]+30)%30)
		}
		if slices.Sort(offsets); !slices.Equal(offsets, want) || len(slices.Concat(steps...)) != 30 {
			t.Errorf("size %d: %v", size, steps)
		}
	}
}

func TestLoadsSplitOverShortestPaths(t *testing.T) {
	// Each corner of a square gets 3 units, and half of the 2 between its neighbours.
	if got := loads([][]int{{1, 3}, {0, 2}, {1, 3}, {0, 2}, {5}, {4, 6}, {5}, nil}); !slices.Equal(got, []float64{4, 4, 4, 4, 2, 4, 2, 0}) {
		t.Errorf("got %v", got)
	}
}

func TestACascadeTakesWhatARepairOverloads(t *testing.T) {
	// The four leaves had a load of 4. In a line, the middle two have 7.
	for tolerance, want := range map[float64]string{0.5: "[[0] [3 4]]", 0.75: "[[0]]"} {
		s := strategy(t, CascadeName)
		s.Tolerance = tolerance
		if steps, _ := play(t, s, "star:5", thriftyLine); fmt.Sprint(steps) != want {
			t.Errorf("tolerance %v: %v, want %s", tolerance, steps, want)
		}
	}
}

func TestTreeAttacksRefuseOtherGraphs(t *testing.T) {
	for _, spec := range []string{"ring:13", "ba:13:1", "tree:2:3", "star:1"} {
		if g, _ := topology.Load(spec, 1); strategy(t, GeneralName).Check(len(g.Nodes), g.Edges) == nil {
			t.Errorf("%s was taken", spec)
		}
	}
}
