package sim

import (
	"errors"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay"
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
