package sim

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/healing/forgivingtree"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/attack"
	"github.com/healnode/healnode/testnet/sim/internal/world"
	"github.com/healnode/healnode/testnet/topology"
)

// What one node may do because of one deletion, whatever the size or the degree.
// The messages are all the healer's, receipts included. The lists of neighbours
// that the overlay sends under every protocol are not among them.
const (
	treeMessagesPerNode = 12
	treeLinksAdded      = 4
	treeLinksDropped    = 2
)

// treeRun is a run of the Forgiving Tree that holds each step to its cost.
type treeRun struct {
	*run
	t *testing.T
	// sent counts each node's messages in the current step.
	sent map[protocol.ID]int
	// mostSent is the highest such count for any deletion.
	mostSent int
}

type countingEnv struct {
	healing.Env
	sent map[protocol.ID]int
}

func (e countingEnv) Send(to protocol.Host, m healing.Message) {
	e.sent[e.Self().ID()]++
	e.Env.Send(to, m)
}

func newTreeRun(t *testing.T, g *topology.Graph, seed uint64) *treeRun {
	t.Helper()
	r := &treeRun{t: t, sent: map[protocol.ID]int{}}
	setup := Setup{Graph: g, Protocol: forgivingtree.Protocol(), Seed: seed}
	setup.Protocol.New = func(env healing.Env, s healing.Settings) healing.Healer {
		return forgivingtree.Protocol().New(countingEnv{env, r.sent}, s)
	}
	cfg := setup.worldConfig()
	cfg.Wire = seed%8 == 0
	r.run = newRun(setup, cfg)
	r.mustHold()
	return r
}

func (r *treeRun) fatalf(format string, args ...any) {
	r.t.Helper()
	r.t.Fatalf("base graph %v, deleted %v: %s", r.snapshot.Base, r.report.Deleted, fmt.Sprintf(format, args...))
}

// mustHold demands that every bound was judged and kept, in the first epoch.
func (r *treeRun) mustHold() {
	r.t.Helper()
	if len(r.report.Violations)+len(r.verdict.Unjudged) > 0 || r.verdict.Tree.Epoch > 1 {
		r.fatalf("broken %v, unjudged %v, tree %+v", r.report.Violations, r.verdict.Unjudged, r.verdict.Tree)
	}
}

// peers returns each live node's links, bridges aside.
func (r *treeRun) peers() map[string][]string {
	peers := map[string][]string{}
	for _, node := range r.snapshot.Nodes {
		for _, link := range node.Links {
			if link.Base || link.Healing {
				peers[node.ID] = append(peers[node.ID], link.Peer)
			}
		}
	}
	return peers
}

func (r *treeRun) delete(victim string) {
	r.t.Helper()
	before := r.peers()
	clear(r.sent)
	r.kill([]string{victim})
	r.mustHold()

	for node, sent := range r.sent {
		if r.mostSent = max(r.mostSent, sent); sent > treeMessagesPerNode {
			r.fatalf("%s sent %d messages, want at most %d", node, sent, treeMessagesPerNode)
		}
	}
	lacking := func(some, from []string) int {
		return len(slices.DeleteFunc(slices.Clone(some), func(peer string) bool { return peer == victim || slices.Contains(from, peer) }))
	}
	for node, now := range r.peers() {
		if added, dropped := lacking(now, before[node]), lacking(before[node], now); added > treeLinksAdded || dropped > treeLinksDropped {
			r.fatalf("%s added %d links and dropped %d, want at most %d and %d", node, added, dropped, treeLinksAdded, treeLinksDropped)
		}
	}
}

func (r *treeRun) strike(attackName string) {
	r.t.Helper()
	a, err := attack.Lookup(attackName)
	if err != nil {
		r.t.Fatal(err)
	}
	r.delete(a.Pick(r.snapshot.Nodes, 1, r.rand)[0])
}

// attackDownToOne inserts a node after every few deletions.
func (r *treeRun) attackDownToOne(attackName string, few int) {
	r.t.Helper()
	for step := 1; len(r.snapshot.Nodes) > 1; step++ {
		r.strike(attackName)
		if step%few == 0 {
			r.insert()
			r.mustHold()
		}
	}
}

func (r *treeRun) links() string {
	var links []string
	for node, peers := range r.peers() {
		for _, peer := range peers {
			if node < peer {
				links = append(links, node[1:]+peer[1:])
			}
		}
	}
	slices.Sort(links)
	return strings.Join(links, " ")
}

// orderedTrees returns each tree on n nodes that is rooted at 0 and numbered
// breadth-first. The protocol looks at IDs only to pick the root and to sort
// siblings, so these stand for all labelled trees.
func orderedTrees(n int) (trees []*topology.Graph) {
	var grow func(edges string, child, lowest int)
	grow = func(edges string, child, lowest int) {
		if child == n {
			trees = append(trees, graphOfDigits(edges))
			return
		}
		for parent := lowest; parent < child; parent++ {
			grow(fmt.Sprintf("%s %d%d", edges, parent, child), child+1, parent)
		}
	}
	grow("", 1, 0)
	return trees
}

func TestForgivingTreeOnEverySmallTreeInEveryOrder(t *testing.T) {
	if testing.Short() {
		t.Skip("this simulates for seconds")
	}
	for n, catalan := range map[int]int{2: 1, 3: 2, 4: 5, 5: 14, 6: 42} {
		trees := orderedTrees(n)
		if len(trees) != catalan {
			t.Fatalf("%d trees of %d nodes, want %d", len(trees), n, catalan)
		}
		for i, g := range trees {
			t.Run(fmt.Sprint(n, "/", i), func(t *testing.T) {
				t.Parallel()
				seed := uint64(0)
				for order := range everyOrderOf(n) {
					seed++
					r := newTreeRun(t, g, seed)
					for _, node := range order[:n-1] {
						r.delete(world.ID(node))
					}
				}
			})
		}
	}
}

// The links in these cases were worked out by hand from the rules.
func TestForgivingTreeSmallCases(t *testing.T) {
	for _, c := range []struct {
		name, edges string
		deleted     []int
		links, rule string
	}{
		{"a leaf in a slot", "01 02", []int{2}, "01", "slot-removed"},
		{"the root", "01 02 03 04", []int{0}, "12 23 24 34", "heir-made-ready"},
		{"the heir stands in", "01 12 13", []int{1}, "03 23", "heir-made-ready"},
		{"an owner introduces the top of its slot", "01 02 23 24", []int{2, 0}, "13 14 34", "ready-helper-removed"},
		{"a helper passes to the heir", "01 02 03 14", []int{0, 1}, "23 24", "heir-took-helper"},
		{"a leaf under its own helper", "01 02 03 04", []int{0, 1}, "23 24 34", "own-helper-removed"},
		{"a leaf under another's helper", "01 02 03 04", []int{0, 2}, "13 14 34", "executor-took-helper"},
		{"a ready helper changes hands", "01 12 13 14", []int{1, 4}, "03 23", "executor-took-helper"},
		{"an edge outside the tree is not repaired", "01 02 03 12 23", []int{2}, "01 03", "slot-removed"},
	} {
		t.Run(c.name, func(t *testing.T) {
			for seed := range uint64(20) {
				r := newTreeRun(t, graphOfDigits(c.edges), seed)
				for _, node := range c.deleted {
					r.delete(world.ID(node))
				}
				if got := r.links(); got != c.links || r.world.Counts()[c.rule] == 0 {
					r.fatalf("links %s by the rules %v, want %s by %q", got, r.world.Counts(), c.links, c.rule)
				}
			}
		})
	}
}

func TestForgivingTreeOnRandomGraphsWithInsertions(t *testing.T) {
	if testing.Short() {
		t.Skip("this simulates for seconds")
	}
	t.Parallel()
	mostSent := 0
	for seed := range uint64(8) {
		for _, spec := range []string{"ba:60:1", "ba:60:2", "star:70", "tree:3:3", "grid:6x6", "ring:24"} {
			for _, name := range attack.Names() {
				r := newTreeRun(t, mustLoad(t, spec, seed), seed)
				r.attackDownToOne(name, 2+int(seed))
				mostSent = max(mostSent, r.mostSent)
			}
		}
	}
	t.Logf("the most messages from one node for one deletion: %d", mostSent)
}

func TestForgivingTreeOnSharedTopologies(t *testing.T) {
	t.Parallel()
	all := attack.Names()
	for name, attacks := range map[string][]string{
		"Abilene.gml": all, "Arpanet19728.gml": all, "DeutscheTelekom.graphml": all, "Geant2012.graphml": all,
		"Ulaknet.gml": all, "Cogentco.graphml": {"max-degree", "random"}, "Kdl.gml": {"max-degree"},
	} {
		g := mustLoadShared(t, name)
		for seed, attackName := range attacks {
			r := newTreeRun(t, g, uint64(1+seed))
			for range min(len(g.Nodes)-1, 200) {
				r.strike(attackName)
			}
			t.Logf("%s, %s: degree +%d, at most %d messages from one node", name, attackName, r.report.MaxDegreeIncrease, r.mostSent)
		}
	}
}

func TestForgivingTreeSendsNoMoreWhenAHubDies(t *testing.T) {
	for _, leaves := range []int{16, 256} {
		r := newTreeRun(t, mustLoad(t, fmt.Sprint("star:", 1+leaves), 0), 1)
		r.delete(world.ID(0))
		t.Logf("%d leaves: at most %d messages from one node", leaves, r.mostSent)
		if len(r.sent) != leaves {
			t.Errorf("%d of %d leaves took part", len(r.sent), leaves)
		}
	}
}
