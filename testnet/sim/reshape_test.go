package sim

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/healing/protocols"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

func TestBaseEdgesChangeOnARunningNodeWithoutASplit(t *testing.T) {
	// Edges are declared at alternate ends, so both cases of who redials are here.
	for _, ends := range [][2]int{{0, 1}, {1, 0}} {
		w := mustBuild(t, "grid:4x1")
		remove := func(peer string) error {
			return w.request(ends[0], overlay.RemovePeer{Peer: peer}).Err
		}
		if err := remove(world.ID(ends[1])); !errors.Is(err, overlay.ErrOnlyPath) {
			t.Fatalf("removing a cut edge: %v", err)
		}
		if err := remove("n3"); !errors.Is(err, overlay.ErrNoEdge) {
			t.Fatalf("removing an edge that is not there: %v", err)
		}

		w.Ask(0, overlay.AddPeer{Target: overlay.Target{Addrs: []string{"/dns/n3"}}})
		w.RunFor(time.Second)
		if err := remove(world.ID(ends[1])); err != nil {
			t.Fatal(err)
		}
		w.RunFor(time.Second)
		if err := w.staysQuiet(time.Minute); err != nil {
			t.Error(err)
		}
		if pieces := len(w.Pieces()); pieces != 1 || len(w.Status(0).Links) != 1 || len(w.Node(1).State().Edges) != 1 || w.Counts()["wave"] > 0 {
			t.Errorf("%d pieces; node 0 has %+v, and node 1 has saved %+v", pieces, w.Status(0).Links, w.Node(1).State().Edges)
		}

		// What is left still heals.
		w.Kill(3, world.Crash)
		w.RunFor(time.Second)
		if pieces := w.Pieces(); len(pieces) != 1 {
			t.Errorf("after a death the overlay is in the pieces %v", pieces)
		}
	}
}

// A reshaping is a trial whose base graph loses edges, which the world's own
// record of it never does.
type reshaping struct {
	*trial
	// removed has each edge both ways round.
	removed [][2]string
}

// forEachReshaping plays each protocol on a few kinds of graph.
func forEachReshaping(t *testing.T, seeds uint64, play func(*reshaping) error) {
	for _, p := range protocols.All() {
		t.Run(p.Name, func(t *testing.T) {
			t.Parallel()
			removed := 0
			for seed := range seeds {
				r := newReshaping(t, p, seed)
				if err := play(r); err != nil {
					t.Fatalf("seed %d, without %v: %v", seed, r.removed, err)
				}
				removed += len(r.removed) / 2
			}
			if removed < int(seeds)/2 {
				t.Errorf("%d seeds removed only %d edges", seeds, removed)
			}
		})
	}
}

func newReshaping(t *testing.T, p healing.Protocol, seed uint64) *reshaping {
	g := mustLoad(t, []string{"ba:12:2", "ba:9:3", "grid:3x4", "ring:8"}[seed%4], seed)
	w, err := build(Setup{Protocol: p, MaxTrees: 8, Seed: seed}.worldConfig(), g)
	if err != nil {
		t.Fatal(err)
	}
	return &reshaping{trial: &trial{World: w, rand: rand.New(rand.NewPCG(seed, 0))}}
}

// removeOne asks a node to remove one of its base edges. It returns the two ends,
// or nil if the edge was the only path or the node has none.
func (r *reshaping) removeOne() ([]int, error) {
	near := pick(r.trial, r.In(world.Running))
	edges := slices.DeleteFunc(slices.Clone(r.Status(near).Links), func(l overlay.LinkStatus) bool { return !slices.Contains(l.Kinds, overlay.Base) })
	if len(edges) == 0 {
		return nil, nil
	}
	far := string(pick(r.trial, edges).ID)
	err := r.request(near, overlay.RemovePeer{Peer: far}).Err
	if errors.Is(err, overlay.ErrOnlyPath) {
		return nil, nil
	}
	r.removed = append(r.removed, [2]string{world.ID(near), far}, [2]string{far, world.ID(near)})
	return []int{near, world.Index(far)}, err
}

// mustRest wants the overlay settled, quiet and in one piece within its promises.
func (r *reshaping) mustRest(options check.Options) (check.Report, error) {
	if err := r.Settle(settleLimit); err != nil {
		return check.Report{}, err
	}
	s := r.Snapshot(r.In(world.Running))
	s.Base = slices.DeleteFunc(slices.Clone(s.Base), func(e [2]string) bool { return slices.Contains(r.removed, e) })
	report := check.Judge(s, options)
	if len(report.Violations) > 0 || report.Components != 1 {
		return report, fmt.Errorf("%d pieces, %v", report.Components, report.Violations)
	}
	return report, r.staysQuiet(quietSpell)
}

func TestEveryProtocolHealsAfterBaseEdgesAreRemoved(t *testing.T) {
	forEachReshaping(t, 60, func(r *reshaping) error {
		for len(r.In(world.Running)) > 1 {
			if r.oneIn(2) {
				r.Kill(r.victims(1)[0], world.Crash)
			} else if _, err := r.removeOne(); err != nil {
				return err
			}
			// A spanning tree that is built afresh may run over healing links.
			tree := r.Status(r.In(world.Running)[0]).Tree
			report, err := r.mustRest(check.Options{Overlapped: tree != nil && len(r.removed) > 0})
			if err != nil || report.Bridges > 0 {
				return fmt.Errorf("with %v left and %d bridges: %w", r.In(world.Running), report.Bridges, err)
			}
		}
		return nil
	})
}

func TestEveryProtocolOutlivesADeathDuringARemoval(t *testing.T) {
	forEachReshaping(t, 100, func(r *reshaping) error {
		for range 3 {
			ends, err := r.removeOne()
			if err != nil {
				return err
			}
			r.pause(pick(r.trial, []time.Duration{time.Millisecond, 10 * time.Millisecond, time.Second}))
			r.kill(pick(r.trial, append(ends, r.victims(1)...)))
			r.RunFor(20 * time.Second)
			// If the remover died first, the far end still counts the edge as a dead one.
			for _, node := range r.In(world.Running) {
				for _, dead := range r.Status(node).DeadEdges {
					r.removed = slices.DeleteFunc(r.removed, func(e [2]string) bool {
						return slices.Contains(e[:], world.ID(node)) && slices.Contains(e[:], string(dead.ID))
					})
				}
			}
			if _, err := r.mustRest(check.Options{Disturbed: true}); err != nil {
				return err
			}
		}
		return nil
	})
}
