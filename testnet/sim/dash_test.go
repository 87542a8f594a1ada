package sim

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/healing/dash"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/attack"
	"github.com/healnode/healnode/testnet/sim/internal/world"
	"github.com/healnode/healnode/testnet/topology"
)

func forDASHAndSDASH(t *testing.T, test func(*testing.T, healing.Protocol)) {
	for _, p := range []healing.Protocol{dash.Protocol(), dash.Surrogate()} {
		t.Run(p.Name, func(t *testing.T) {
			t.Parallel()
			test(t, p)
		})
	}
}

// A dashRun is a run that looks into its healers after every step.
type dashRun struct {
	*run
	t       *testing.T
	healers map[protocol.ID]healing.Healer
}

// riggedEnv has a first incarnation draw the initial ID that a test wants.
type riggedEnv struct {
	healing.Env
	id uint64
}

func (e riggedEnv) Uint64() uint64   { return e.id }
func (e riggedEnv) Rand() *rand.Rand { return rand.New(e) }

// newDASHRun gives node i the ids[i]-th lowest initial ID, unless ids is nil.
func newDASHRun(t *testing.T, p healing.Protocol, g *topology.Graph, seed uint64, ids []int) *dashRun {
	d := &dashRun{t: t, healers: map[protocol.ID]healing.Healer{}}
	newHealer := p.New
	p.New = func(env healing.Env, s healing.Settings) healing.Healer {
		if node := len(d.healers); node < len(ids) {
			env = riggedEnv{env, uint64(ids[node])}
		}
		d.healers[env.Self().ID()] = newHealer(env, s)
		return d.healers[env.Self().ID()]
	}
	setup := Setup{Graph: g, Protocol: p, Seed: seed}
	cfg := setup.worldConfig()
	cfg.Wire = seed%4 == 0
	d.run = newRun(setup, cfg)
	return d
}

func (d *dashRun) fatalf(format string, args ...any) {
	d.t.Helper()
	d.t.Fatalf("base graph %v, deleted %v: %s", d.snapshot.Base, d.report.Deleted, fmt.Sprintf(format, args...))
}

// trees fails unless the promises hold with no bridge, and each tree of healing
// links has one ID that no other has. It returns the number of healing cycles.
func (d *dashRun) trees() (cycles int) {
	d.t.Helper()
	if len(d.report.Violations) > 0 {
		d.fatalf("%v", d.report.Violations)
	}
	treeOf, treeWithID := map[protocol.ID]int{}, map[string]int{}
	var visit func(node protocol.ID, tree int)
	ends := 0
	visit = func(node protocol.ID, tree int) {
		treeOf[node] = tree
		id := d.healers[node].Estate().String()
		if other := treeWithID[id]; other != 0 && other != tree {
			d.fatalf("two trees have %s", id)
		}
		treeWithID[id] = tree
		for _, far := range d.healers[node].Links() {
			if ends++; treeOf[far.ID()] == 0 {
				visit(far.ID(), tree)
			}
		}
	}
	trees := 0
	for _, node := range d.snapshot.Nodes {
		if treeOf[protocol.ID(node.ID)] == 0 {
			trees++
			visit(protocol.ID(node.ID), trees)
		}
	}
	if len(treeWithID) != trees {
		d.fatalf("%d trees have %d IDs", trees, len(treeWithID))
	}
	return ends/2 - (len(treeOf) - trees)
}

func (d *dashRun) mustBeForest() {
	d.t.Helper()
	if cycles := d.trees(); cycles != 0 {
		d.fatalf("the healing links have %d cycles", cycles)
	}
}

func (d *dashRun) delete(node int) {
	d.t.Helper()
	d.kill([]string{world.ID(node)})
	d.mustBeForest()
}

func (d *dashRun) mustBeWholeWithoutBridges() {
	d.t.Helper()
	if d.verdict.Components != 1 || d.verdict.Bridges != 0 {
		d.fatalf("%d components and %d bridges", d.verdict.Components, d.verdict.Bridges)
	}
}

// graphOfDigits reads edges between one-digit nodes: "01 12".
func graphOfDigits(edges string) *topology.Graph {
	g := new(topology.Graph)
	for edge := range strings.FieldsSeq(edges) {
		u, v := int(edge[0]-'0'), int(edge[1]-'0')
		for len(g.Nodes) <= max(u, v) {
			g.Nodes = append(g.Nodes, topology.Node{ID: fmt.Sprint(len(g.Nodes))})
		}
		g.Edges = append(g.Edges, [2]int{u, v})
	}
	return g
}

func everyOrderOf(n int) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		if n == 0 {
			yield(nil)
			return
		}
		for rest := range everyOrderOf(n - 1) {
			for i := range n {
				if !yield(slices.Insert(slices.Clone(rest), i, n-1)) {
					return
				}
			}
		}
	}
}

func TestDASHCasesThatCatchAWrongReading(t *testing.T) {
	forDASHAndSDASH(t, func(t *testing.T, p healing.Protocol) {
		// A digit deletes that node, or brings it back.
		for _, c := range []struct{ name, edges, steps string }{
			{"a link that exists is marked as healing", "01 02 03 12", "01"},
			{"every healing neighbour is chosen", "01 02 03", "01"},
			{"another neighbour in the dead node's tree is not", "02 04 12 23 24", "20"},
			{"the new ID is flooded", "01 12 23 34", "13"},
			{"a node that returns draws a fresh ID", "01 02 13", "0113"},
		} {
			t.Run(c.name, func(t *testing.T) {
				g, seed := graphOfDigits(c.edges), uint64(0)
				for ids := range everyOrderOf(len(g.Nodes)) {
					seed++
					d := newDASHRun(t, p, g, seed, ids)
					for _, step := range c.steps {
						if node := int(step - '0'); d.world.StateOf(node) == world.Running {
							d.delete(node)
						} else {
							d.world.Restart(node)
							d.judge("after a return", 0)
							d.mustBeForest()
						}
						d.mustBeWholeWithoutBridges()
					}
				}
			})
		}
	})
}

func TestDASHOnEverySmallTreeInEveryOrder(t *testing.T) {
	trees := []string{
		"01", "01 12", "01 12 23", "01 02 03", "01 12 23 34", "01 02 03 34", "01 02 03 04",
		"01 12 23 34 45", "01 02 03 34 45", "01 02 03 24 35", "01 02 03 34 35", "01 02 03 04 45", "01 02 03 04 05",
	}
	forDASHAndSDASH(t, func(t *testing.T, p healing.Protocol) {
		seed := uint64(0)
		for _, edges := range trees {
			g := graphOfDigits(edges)
			for order := range everyOrderOf(len(g.Nodes)) {
				seed++
				d := newDASHRun(t, p, g, seed, nil)
				for _, node := range order[:len(order)-1] {
					d.delete(node)
				}
			}
		}
	})
}

func TestDASHOnSharedTopologies(t *testing.T) {
	forDASHAndSDASH(t, func(t *testing.T, p healing.Protocol) {
		for name, deletions := range map[string]int{
			"Abilene.gml": 10, "Arpanet19728.gml": 28, "DeutscheTelekom.graphml": 38, "Geant2012.graphml": 39,
			"Ulaknet.gml": 81, "Cogentco.graphml": 196, "Kdl.gml": 50,
		} {
			g := mustLoadShared(t, name)
			for seed, attackName := range attack.Names() {
				adversary, _ := attack.Lookup(attackName)
				d := newDASHRun(t, p, g, uint64(seed), nil)
				for range deletions {
					d.delete(world.Index(adversary.Pick(d.snapshot.Nodes, 1, d.rand)[0]))
				}
				if counts := d.world.Counts(); counts["round"] > uint64(deletions) {
					t.Errorf("%s, %s: %d deletions took %d rounds", name, attackName, deletions, counts["round"])
				}
			}
		}
	})
}

func TestDASHTreatsNeighboursThatDieTogetherAsOne(t *testing.T) {
	forDASHAndSDASH(t, func(t *testing.T, p healing.Protocol) {
		// The death of 0 puts 1, 2, 3 and 5 in one tree. Only 3 holds the wills of both
		// 1 and 2, and each repair alone may leave it out for having the dead one's ID.
		for ids := range everyOrderOf(6) {
			d := newDASHRun(t, p, graphOfDigits("01 02 03 05 12 13 23 24"), uint64(ids[0]+7*ids[1]), ids)
			d.delete(0)
			d.kill([]string{"n1", "n2"})
			d.trees()
			d.mustBeWholeWithoutBridges()
			if d.world.Counts()["wills-joined"] == 0 {
				d.fatalf("no wills were joined")
			}
		}
	})
}

func TestDASHOutlivesItsCoordinator(t *testing.T) {
	forDASHAndSDASH(t, func(t *testing.T, p healing.Protocol) {
		// n1 coordinates, and dies after each number of messages in turn.
		for messages, struck := 1, true; struck; messages++ {
			d := newDASHRun(t, p, mustLoad(t, "star:6", 0), 1, nil)
			left := messages
			d.world.OnMessage = func(int, int, overlay.Message) { left-- }
			d.world.Kill(0, world.Crash)
			struck = d.world.RunUntil(100*time.Millisecond, func() bool { return left == 0 })
			d.world.Kill(1, world.Crash)
			d.overlapped = true
			d.judge(fmt.Sprint("after ", messages, " messages"), 10*time.Second)
			d.trees()
			d.mustBeWholeWithoutBridges()
		}
	})
}

// lossyEnv loses one message of all that the healers send, and tells nobody.
type lossyEnv struct {
	healing.Env
	countdown *int
}

func (e lossyEnv) Send(to protocol.Host, m healing.Message) {
	if *e.countdown--; *e.countdown != 0 {
		e.Env.Send(to, m)
	}
}

func TestDASHOutlivesTheLossOfAnyMessage(t *testing.T) {
	forDASHAndSDASH(t, func(t *testing.T, p healing.Protocol) {
		const leaves = 5
		for lost := 1; lost <= 3*(leaves-1); lost++ {
			lossy, countdown := p, lost
			lossy.New = func(env healing.Env, s healing.Settings) healing.Healer { return p.New(lossyEnv{env, &countdown}, s) }
			d := newDASHRun(t, lossy, mustLoad(t, fmt.Sprint("star:", leaves+1), 0), 1, nil)
			d.delete(0)
			d.mustBeWholeWithoutBridges()
			if countdown > 0 {
				d.fatalf("message %d was never sent", lost)
			}
		}
	})
}

func TestDASHFaultSeedsPassAndReachEveryRule(t *testing.T) {
	forDASHAndSDASH(t, func(t *testing.T, p healing.Protocol) {
		report := mustPassFaults(t, p, 1, 400)
		for _, rule := range []string{"round", "backup-round", "wills-joined", "mourner-missing", "id-changed", "bridge", "returned"} {
			if report.Rules[rule] == 0 {
				t.Errorf("no seed made the rule %q fire", rule)
			}
		}
	})
}
