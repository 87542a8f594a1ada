package sim

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/healnode/healnode/healing/forgivingtree"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

func TestForgivingTreeStartsBreadthFirstFromTheLeader(t *testing.T) {
	for seed := range uint64(10) {
		for _, spec := range []string{"ba:40:2", "grid:5x6", "ring:21"} {
			g := mustLoad(t, spec, seed)
			depths := slices.Repeat([]int{len(g.Nodes)}, len(g.Nodes))
			depths[0] = 0
			for range g.Nodes {
				for _, e := range g.Edges {
					depths[e[0]], depths[e[1]] = min(depths[e[0]], depths[e[1]]+1), min(depths[e[1]], depths[e[0]]+1)
				}
			}
			r := newTreeRun(t, g, seed)
			for node, want := range depths {
				if s := r.world.Status(node); s.Tree.Depth != want || string(s.Leader) != world.ID(0) {
					t.Fatalf("%s, seed %d: %s is at depth %d under %s, want %d", spec, seed, s.ID, s.Tree.Depth, s.Leader, want)
				}
			}
		}
	}
}

// Pauses of every length have trees built, joined and merged at every stage.
func TestForgivingTreeStartsInAnyOrder(t *testing.T) {
	merges := uint64(0)
	for seed := range uint64(300) {
		g, rng := mustLoad(t, []string{"ba:14:1", "ba:14:2", "ring:12", "grid:3x4"}[seed%4], seed), rand.New(rand.NewPCG(seed, 0))
		peers, order := make([][]int, len(g.Nodes)), rng.Perm(len(g.Nodes))
		for i, e := range g.Edges {
			peers[order[e[i%2]]] = append(peers[order[e[i%2]]], order[e[1-i%2]])
		}
		w := world.New(Setup{Protocol: forgivingtree.Protocol(), Seed: seed}.worldConfig())
		for _, declared := range peers {
			w.Add(declared, nil)
			w.RunFor([]time.Duration{0, 3 * time.Millisecond, time.Second, 1005 * time.Millisecond, 3 * time.Second}[rng.IntN(5)])
		}
		if err := (&trial{World: w}).expect(check.Options{}, w.In(world.Running)); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for node := range peers {
			if s := w.Status(node); s.Tree.Epoch != 1 || hasHealingLink(s) {
				t.Fatalf("seed %d: nobody died, but %s is in epoch %d with links %v", seed, s.ID, s.Tree.Epoch, s.Links)
			}
		}
		merges += w.Counts()["trees-merged"]
	}
	if merges == 0 {
		t.Error("no two trees ever met")
	}
}

func hasHealingLink(s *overlay.Status) bool {
	return slices.ContainsFunc(s.Links, func(l overlay.LinkStatus) bool { return slices.Contains(l.Kinds, overlay.Healing) })
}

func TestForgivingTreeIsSettledButNotProtectedAlone(t *testing.T) {
	w := world.New(Setup{Protocol: forgivingtree.Protocol()}.worldConfig())
	w.Add(nil, nil)
	if err := w.Settle(settleLimit); err != nil || w.Status(0).Tree.Protected {
		t.Fatalf("alone: %v, %+v", err, w.Status(0).Tree)
	}
	w.Add([]int{0}, nil)
	if err := w.Settle(settleLimit); err != nil || !w.Status(0).Tree.Protected || !w.Status(1).Tree.Protected {
		t.Fatalf("with a peer: %v, %+v", err, w.Status(0).Tree)
	}
}

func TestForgivingTreeInsertsANodeThatReturns(t *testing.T) {
	for seed := range uint64(20) {
		r := newTreeRun(t, mustLoad(t, "ba:16:2", seed), seed)
		r.overlapped = true
		for range 16 {
			node := r.rand.IntN(16)
			r.kill([]string{world.ID(node)})
			r.world.Restart(node)
			r.judge("after a return", 0)
			if tree := r.world.Status(node).Tree; len(r.report.Violations) > 0 || r.verdict.Tree.Epoch > 1 || !tree.Protected {
				r.fatalf("%v, %+v", r.report.Violations, tree)
			}
		}
		if counts := r.world.Counts(); counts["inserted"] != 16 || counts["tree-built"] != 1 {
			r.fatalf("want 16 insertions into one tree: %v", counts)
		}
	}
}

func TestForgivingTreeRepairsSingleDeathsAgainInANewEpoch(t *testing.T) {
	for seed := range uint64(20) {
		r := newTreeRun(t, mustLoad(t, "ring:30", seed), seed)
		r.delete(world.ID(10))
		r.delete(world.ID(20))
		// Node 1 owns a slot in the will of 0, and nobody else holds its portion.
		r.kill([]string{world.ID(0), world.ID(1)})
		r.world.RunFor(10 * time.Second)
		r.judge("after the overlap", 0)
		epoch := r.verdict.Tree.Epoch
		if tree := r.world.Status(9).Tree; epoch < 2 || tree.Carried != 1 {
			r.fatalf("want a new tree over the healing link from 9 to 11, got %+v", tree)
		}
		for len(r.snapshot.Nodes) > 1 {
			r.kill([]string{r.snapshot.Nodes[r.rand.IntN(len(r.snapshot.Nodes))].ID})
			if len(r.report.Violations) > 0 || r.verdict.Tree.Epoch != epoch || r.verdict.Bridges > 0 {
				r.fatalf("%v, with %d bridges in epoch %d", r.report.Violations, r.verdict.Bridges, r.verdict.Tree.Epoch)
			}
		}
	}
}

func TestForgivingTreeIsBuiltAfreshWithoutAnEdgeThatIsRemoved(t *testing.T) {
	g := mustLoad(t, "grid:3x3", 0)
	for seed := range uint64(4 * len(g.Edges)) {
		r := newTreeRun(t, g, seed)
		edge := g.Edges[seed/4]
		near, far := edge[seed%2], edge[1-seed%2]
		childOf := func(child, parent int) bool {
			ancestors := r.world.Status(child).Tree.Ancestors
			return len(ancestors) > 0 && string(ancestors[0].ID) == world.ID(parent)
		}
		wantEpoch := uint64(1)
		if childOf(near, far) || childOf(far, near) {
			wantEpoch++
		}

		w := &trial{World: r.world}
		if err := w.request(near, overlay.RemovePeer{Peer: world.ID(far)}).Err; err != nil {
			t.Fatal(err)
		}
		if err := w.Settle(settleLimit); err != nil {
			t.Fatal(err)
		}
		s := w.Snapshot(w.In(world.Running))
		s.Base = slices.DeleteFunc(slices.Clone(s.Base), func(e [2]string) bool {
			return slices.Contains(e[:], world.ID(near)) && slices.Contains(e[:], world.ID(far))
		})
		if report := check.Judge(s, check.Options{}); len(report.Violations) > 0 || report.Links != len(g.Edges)-1 || report.Tree.Epoch != wantEpoch {
			t.Errorf("without %d-%d: %d links in epoch %d, want epoch %d; %v", near, far, report.Links, report.Tree.Epoch, wantEpoch, report.Violations)
		}
	}
}

func TestForgivingTreeFaultSeedsPassAndReachEveryRule(t *testing.T) {
	report := mustPassFaults(t, forgivingtree.Protocol(), 1, 1000)
	for _, rule := range []string{
		"tree-built", "trees-merged", "inserted", "helper-deployed", "ready-helper-removed", "heir-made-ready", "heir-took-helper",
		"slot-removed", "own-helper-removed", "executor-took-helper", "rewire-held",
		"epoch-timeout", "epoch-mismatch", "epoch-unusable", "epoch-unprotected", "bridge",
	} {
		if report.Rules[rule] == 0 {
			t.Errorf("no seed made the rule %q fire", rule)
		}
	}
}

func TestForgivingTreeSeedsThatOnceFailed(t *testing.T) {
	for _, seed := range []uint64{1762, 4996, 6174, 7485, 8755, 9852, 16713, 21367, 28740, 29665} {
		mustPassFaults(t, forgivingtree.Protocol(), seed, 1)
	}
}
