package sim

import (
	"fmt"
	"math"
	"math/bits"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"testing"

	"github.com/healnode/healnode/healing/forgivinggraph"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
	"github.com/healnode/healnode/testnet/topology"
)

func TestMain(m *testing.M) {
	debug.SetGCPercent(400)
	os.Exit(m.Run())
}

func graphSetup(g *topology.Graph, seed uint64) Setup {
	return Setup{Graph: g, Protocol: forgivinggraph.Protocol(), MaxTrees: 8, Seed: seed}
}

func mustLoad(t testing.TB, spec string, seed uint64) *topology.Graph {
	t.Helper()
	g, err := topology.Load(spec, seed)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func mustLoadShared(t testing.TB, name string) *topology.Graph {
	t.Helper()
	path := filepath.Join("..", "..", "..", "shared", "topologies", name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("%s is not in ../shared/topologies", name)
	}
	return mustLoad(t, path, 0)
}

// audit is a run that also holds each deletion to its cost.
type audit struct {
	*run
	t *testing.T
	// linkEvents counts both ends of each link added or dropped.
	linkEvents int
	// costs are the messages of each deletion, in units of d′ log₂ n.
	costs []float64
}

func newAudit(t *testing.T, setup Setup) *audit {
	t.Helper()
	a := &audit{run: newRun(setup, setup.worldConfig()), t: t}
	a.mustHold()
	a.world.OnEvent = func(_ int, e overlay.Event) {
		if e.Type == overlay.LinkUp || e.Type == overlay.LinkDown {
			a.linkEvents++
		}
	}
	return a
}

func (a *audit) mustHold() {
	a.t.Helper()
	if len(a.report.Violations) > 0 {
		a.t.Fatalf("base graph %v, deleted %v: %v", a.snapshot.Base, a.report.Deleted, a.report.Violations)
	}
}

func (a *audit) delete(victim string) {
	a.t.Helper()
	degree := 0
	for _, edge := range a.snapshot.Base {
		if edge[0] == victim || edge[1] == victim {
			degree++
		}
	}
	hadLinks := len(a.world.Status(world.Index(victim)).Links) > 0
	before := a.world.Counts()
	a.linkEvents = 0
	a.kill([]string{victim})
	a.mustHold()
	if !hadLinks {
		return
	}

	after := a.world.Counts()
	if waves := after["wave"] - before["wave"]; waves != 1 {
		a.t.Fatalf("deleting %v took %d waves, want 1", a.report.Deleted, waves)
	}
	cost := float64(after["repair-message"]-before["repair-message"]) / (float64(degree) * math.Log2(float64(a.world.Len())))
	a.costs = append(a.costs, cost)
	if cost > 13 {
		a.t.Errorf("deleting %v took %.1f d′ log₂ n messages, want at most 13", a.report.Deleted, cost)
	}
	if changed, bound := (a.linkEvents+1)/2, 8*degree*a.verdict.StretchBound; changed >= bound {
		a.t.Errorf("deleting %v changed %d links, want under 8 d′ log₂ L = %d", a.report.Deleted, changed, bound)
	}
}

// attackDownToTwo puts each graph through each attack, with an insertion for
// every eighth deletion, and holds each attack's deletions to the mean cost.
func attackDownToTwo(t *testing.T, graphs ...*topology.Graph) {
	t.Helper()
	for _, name := range []string{"max-degree", "neighbor-of-max", "random"} {
		adversary := mustAttack(t, name)
		var costs []float64
		var ratio, stretch float64
		for seed, g := range graphs {
			a := newAudit(t, graphSetup(g, uint64(seed)))
			for len(a.snapshot.Nodes) > 2 {
				if a.rand.IntN(9) == 0 {
					a.insert()
					a.mustHold()
				} else {
					a.delete(adversary.Pick(a.snapshot.Nodes, 1, a.rand)[0])
				}
			}
			costs = append(costs, a.costs...)
			ratio, stretch = max(ratio, a.report.MaxDegreeRatio), max(stretch, a.report.MaxStretch)
		}
		mean := 0.0
		for _, cost := range costs {
			mean += cost / float64(len(costs))
		}
		if mean > 5.2 {
			t.Errorf("%s: %.2f d′ log₂ n messages a deletion, want at most 5.2", name, mean)
		}
		t.Logf("%s: %d deletions; messages %.2f d′ log₂ n on average and %.2f at worst; degree ratio %.2f; stretch %.2f",
			name, len(costs), mean, slices.Max(costs), ratio, stretch)
	}
}

// connectedGraphs returns every connected graph on n labelled nodes.
func connectedGraphs(n int) (graphs []*topology.Graph) {
	var nodes []topology.Node
	var pairs [][2]int
	for v := range n {
		nodes = append(nodes, topology.Node{ID: strconv.Itoa(v)})
		for u := range v {
			pairs = append(pairs, [2]int{u, v})
		}
	}
	for chosen := range 1 << len(pairs) {
		g, reached := &topology.Graph{Nodes: nodes}, uint(1)
		for i, pair := range pairs {
			if chosen>>i&1 == 1 {
				g.Edges = append(g.Edges, pair)
			}
		}
		for range n {
			for _, e := range g.Edges {
				if both := uint(1<<e[0] | 1<<e[1]); reached&both != 0 {
					reached |= both
				}
			}
		}
		if bits.OnesCount(reached) == n {
			graphs = append(graphs, g)
		}
	}
	return graphs
}

// deletionOrders returns every way to pick all but one of n nodes in turn.
func deletionOrders(n int) [][]int {
	orders := [][]int{nil}
	for range n - 1 {
		var longer [][]int
		for _, order := range orders {
			for node := range n {
				if !slices.Contains(order, node) {
					longer = append(longer, append(slices.Clone(order), node))
				}
			}
		}
		orders = longer
	}
	return orders
}

func TestEverySmallGraphInEveryOrder(t *testing.T) {
	if testing.Short() {
		t.Skip("this simulates for seconds")
	}
	for n, want := range map[int]int{2: 1, 3: 4, 4: 38, 5: 728} {
		graphs := connectedGraphs(n)
		if len(graphs) != want {
			t.Fatalf("%d connected graphs on %d nodes, want %d", len(graphs), n, want)
		}
		for part := range slices.Chunk(graphs, 200) {
			t.Run(fmt.Sprint(n, " nodes"), func(t *testing.T) {
				t.Parallel()
				for _, g := range part {
					for seed, order := range deletionOrders(n) {
						a := newAudit(t, graphSetup(g, uint64(seed)))
						for _, victim := range order {
							a.delete(world.ID(victim))
						}
					}
				}
			})
		}
	}
}

func TestStars(t *testing.T) {
	if testing.Short() {
		t.Skip("this simulates for seconds")
	}
	t.Parallel()
	var stars []*topology.Graph
	for leaves := 2; leaves <= 64; leaves++ {
		stars = append(stars, mustLoad(t, fmt.Sprint("star:", leaves+1), 0))
	}
	attackDownToTwo(t, stars...)
}

func TestRandomGraphs(t *testing.T) {
	for spec, seeds := range map[string]uint64{"ba:30:1": 20, "ba:30:2": 20, "ba:40:4": 10, "regular:30:3": 20, "ba:200:2": 1, "grid:8x8": 2, "tree:3:3": 2} {
		t.Run(spec, func(t *testing.T) {
			t.Parallel()
			var graphs []*topology.Graph
			for seed := range seeds {
				graphs = append(graphs, mustLoad(t, spec, seed))
			}
			attackDownToTwo(t, graphs...)
		})
	}
}

func TestRealTopologies(t *testing.T) {
	for _, name := range []string{
		"Kdl.gml", "Abilene.graphml", "Arpanet19728.gml", "DeutscheTelekom.graphml", "Geant2012.graphml", "Ulaknet.gml", "Cogentco.graphml",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			attackDownToTwo(t, mustLoadShared(t, name))
		})
	}
}

func TestBatchesOfDeletions(t *testing.T) {
	t.Parallel()
	adversary := mustAttack(t, "max-degree")
	for _, batch := range []int{2, 7, 50, 90} {
		r, err := Run(t.Context(), Plan{Setup: graphSetup(mustLoad(t, "ba:100:2", 1), 1), Attack: adversary, Deletions: 90, Batch: batch})
		if err != nil || len(r.Violations) > 0 || len(r.Deleted) != 90 {
			t.Errorf("batches of %d: %d deleted, %v, %v", batch, len(r.Deleted), err, r.Violations)
		}
	}
}

// The simulator and the checker must be able to fail together, not only apart.
func TestADeathThatNobodyRepairsIsCaught(t *testing.T) {
	r := newRun(graphSetup(mustLoad(t, "star:9", 0), 1), graphSetup(nil, 1).worldConfig())
	r.world.Kill(0, world.Crash)
	r.world.RunUntil(settleLimit, func() bool { return r.world.Counts()["verdict-crash"] > 0 })
	violations := check.Judge(r.world.Snapshot(r.world.In(world.Running)), check.Options{}).Violations
	if !slices.ContainsFunc(violations, func(v check.Violation) bool { return v.Promise == "connectivity" }) {
		t.Errorf("before the repair the checker found only %v", violations)
	}
}
