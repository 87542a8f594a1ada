package sim

import (
	"strconv"
	"testing"
	"time"

	"github.com/healnode/healnode/healing/forgivinggraph"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/sim/internal/world"
	"github.com/healnode/healnode/testnet/topology"
)

// distant returns an overlay at rest whose links all have one round trip.
func distant(t *testing.T, spec string, roundTrip time.Duration) *trial {
	t.Helper()
	g, err := topology.Load(spec, 1)
	if err != nil {
		t.Fatal(err)
	}
	cfg := Setup{Protocol: forgivinggraph.Protocol(), MaxTrees: 8, Seed: 1}.worldConfig()
	cfg.RoundTrip = roundTrip
	w, err := build(cfg, g)
	if err != nil {
		t.Fatal(err)
	}
	w.RunFor(quietSpell)
	return &trial{World: w, ledger: newLedger(w)}
}

// timeOf returns how long a load takes to be delivered undisturbed.
func (t *trial) timeOf(test *testing.T, load func() error) time.Duration {
	test.Helper()
	var start time.Duration
	if err := t.undisturbed(func() error { start = t.Now(); return load() }); err != nil {
		test.Fatal(err)
	}
	return t.Now() - start
}

func TestAHubOnASlowUplinkUsesItWellAndStaysAlive(t *testing.T) {
	for _, c := range []struct{ nodes, rate int }{{20, 256e3}, {4, 1e6}, {4, 256e3}} {
		w := distant(t, "star:"+strconv.Itoa(c.nodes), 20*time.Millisecond)
		for node := range w.Len() {
			w.Limit(node, c.rate, 10*time.Second)
		}
		took := w.timeOf(t, func() error { return w.ledger.send(0, everyone, overlay.MaxMessage).err })
		// Heartbeats, of about a thousand bits with their headers, take their part first.
		leaves := float64(w.Len() - 1)
		free := float64(c.rate) - leaves*1000/overlay.LAN().Heartbeat.Seconds()
		least := time.Duration(8*overlay.MaxMessage*leaves/free) * time.Second
		if t.Logf("%+v: %s, of at least %s", c, took, least); took > least*5/4 || w.Counts()["witnesses-asked"] > 0 {
			t.Errorf("%+v: took %s where the bytes take %s, with %d suspicions", c, took, least, w.Counts()["witnesses-asked"])
		}
	}
}

func TestWindowsGrowToFillALongPath(t *testing.T) {
	const total, rate = 40 << 20, 100e6
	w := distant(t, "grid:2x1", 100*time.Millisecond)
	w.Limit(0, rate, time.Second)
	took := w.timeOf(t, func() error { return w.saturate([]int{0}, overlay.MaxMessage, total) })
	if share := 8 * total / took.Seconds() / rate; share < 0.7 {
		t.Errorf("%s for %d MiB, which is %.0f %% of the uplink", took, total>>20, 100*share)
	}
}

// The windows are wide when the uplink slows, so megabytes wait in front of the heartbeats.
func TestAnUplinkThatSlowsUnderLoadCostsNobodyItsLife(t *testing.T) {
	w := distant(t, "grid:2x1", 100*time.Millisecond)
	w.Limit(0, 100e6, 100*time.Millisecond)
	w.timeOf(t, func() error {
		err := w.saturate([]int{0}, overlay.MaxMessage, world.LogBytes)
		w.Limit(0, 256e3, 100*time.Millisecond)
		// Heartbeats wait for the frame that has begun to leave, so a bridge may stand a while.
		w.OnEvent = func(node int, e overlay.Event) {
			if e.Type == overlay.PeerDead || e.Type == overlay.LinkBroken {
				t.Errorf("node %d saw %+v", node, e)
			}
		}
		return err
	})
}

func TestASendCrossesSlowLinks(t *testing.T) {
	w := distant(t, "grid:4x1", 100*time.Millisecond)
	for node := range w.Len() {
		w.Limit(node, 256e3, time.Second)
	}
	var m *sentMessage
	took := w.timeOf(t, func() error { m = w.ledger.send(0, 3, 200_000); return nil })
	if t.Log(took); m.err != nil || took > 35*time.Second {
		t.Errorf("%v after %s", m.err, took)
	}
}
