package e2e

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/ledger"
	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/topology"
)

func (n *testnet) flow() *ledger.Flow {
	n.t.Helper()
	flow, err := ledger.Start(n.t.Context(), n.Testnet, 50)
	must(n.t, err)
	n.t.Cleanup(flow.Stop)
	return flow
}

func (n *testnet) audit(flow *ledger.Flow) ledger.Count {
	n.t.Helper()
	count, err := flow.Audit(n.t.Context(), patience)
	must(n.t, err)
	n.t.Logf("%+v", count)
	return count
}

func TestDeliveryOutlastsTheHubsOfA64NodeTree(t *testing.T) {
	net := up(t, "ba:64:1")
	if len(net.now.Base) != 63 {
		t.Fatalf("%d base edges are no tree", len(net.now.Base))
	}
	flow := net.flow()
	rounds := []int{1, 1, 2, 4, 8}
	for _, atOnce := range rounds {
		net.did(net.Kill(t.Context(), net.pick("max-degree", atOnce)...))
	}
	count := net.audit(flow)
	must(t, count.Err())
	if owed := 48 * (count.Accepted - count.DiedWithSender); count.Survivors != 48 || count.Delivered < owed || owed < 48*len(rounds) {
		t.Errorf("want 48 survivors that got every message, and a message for each round at least")
	}
}

func TestDeliveryOutlastsRestartsAndNewcomers(t *testing.T) {
	t.Parallel()
	net := up(t, "star:5")
	flow, hub := net.flow(), net.pick("max-degree", 1)
	net.did(net.Kill(t.Context(), hub...))
	net.did(net.Restart(t.Context(), hub...))
	net.audit(flow)
	net.did(net.Add(t.Context(), local.Newcomer{Neighbors: hub}))
	net.did(net.Restart(t.Context(), hub...))
	count := net.audit(flow)
	if must(t, count.Err()); count.Survivors != len(net.names)+1 {
		t.Errorf("%d survivors", count.Survivors)
	}
}

func TestTheLedgerCountsWhatAnOutageLongerThanTheLogLoses(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot pause a process")
	}
	t.Parallel()
	g, err := topology.Load("ring:4", 1)
	must(t, err)
	started, err := local.Up(t.Context(), g, local.Options{Binary: binary(t), Tied: true, Flags: []string{"--replay-time=1s", "--silence=4s"}})
	must(t, err)
	net := &testnet{Testnet: started, t: t}
	t.Cleanup(net.down)
	net.settle()

	flow, sleeper := net.flow(), net.node(g.Names()[0])
	gaps, err := daemon.NewClient(sleeper.API).EventsOf(t.Context(), daemon.Filter{Types: []overlay.EventType{overlay.Gap}})
	must(t, err)
	defer gaps.Close()
	// A pause returns once the silence has been noticed, which outlasts the log.
	net.did(net.Pause(t.Context(), sleeper.Name))
	_, err = net.Resume(t.Context(), sleeper.Name)
	must(t, err)

	count := net.audit(flow)
	if count.Missed == 0 || count.Gaps == 0 || count.Repeated+count.Reordered+count.Strays > 0 {
		t.Fatal("want missed messages and gaps, and no other fault")
	}
	wantText(t, fmt.Sprint(count.Err()), " missed, 0 repeated, 0 reordered, ", "reported a gap")
	gap, err := gaps.Next()
	if must(t, err); gap.Cause != overlay.CauseOutage || gap.Missed == 0 {
		t.Errorf("the node that was paused reported %+v", gap)
	}
}
