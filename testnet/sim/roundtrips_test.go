package sim

import (
	"encoding/binary"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/healing/forgivinggraph"
	"github.com/healnode/healnode/healing/protocols"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// A distantRun is an overlay in which every round trip takes the same time.
type distantRun struct {
	*world.World
	t      *testing.T
	ledger *ledger
}

const distantRoundTrip = 200 * time.Millisecond

func newDistantRun(t *testing.T, p healing.Protocol, spec string, seed uint64, adjust func(*overlay.Config)) *distantRun {
	t.Helper()
	cfg := Setup{Protocol: p, MaxTrees: 8, Seed: seed}.worldConfig()
	cfg.RoundTrip, cfg.Node.Timing = distantRoundTrip, overlay.WAN()
	adjust(&cfg.Node)
	w, err := build(cfg, mustLoad(t, spec, seed))
	if err != nil {
		t.Fatal(err)
	}
	return &distantRun{World: w, t: t, ledger: newLedger(w)}
}

func without(features []protocol.Feature) func(*overlay.Config) {
	return func(c *overlay.Config) { c.Without = features }
}

// A deathCost is in round trips.
type deathCost struct {
	// message is the longest that a broadcast took between two neighbours of the dead
	// node. late is the same for those sent after the repair.
	message, late float64
	// repair runs from the death to the last repair-done or link event.
	repair float64
}

// killBusiest crashes the node with the most links, while its neighbours broadcast in
// turn. The stream goes on until well after the temporary links have closed.
func (r *distantRun) killBusiest() (cost deathCost) {
	r.t.Helper()
	hub := slices.MaxFunc(r.In(world.Running), func(a, b int) int { return len(r.Status(a).Links) - len(r.Status(b).Links) })
	var neighbors []int
	for _, link := range r.Status(hub).Links {
		neighbors = append(neighbors, world.Index(string(link.ID)))
	}
	stream := func(d time.Duration) {
		for end := r.Now() + d; r.Now() < end; {
			for _, from := range neighbors {
				if m := r.ledger.send(from, everyone, 8); m.err != nil {
					r.t.Fatal(m.err)
				}
			}
			r.RunFor(distantRoundTrip / 2)
		}
	}
	stream(20 * distantRoundTrip)

	killed, repaired, slowest := r.Now(), r.Now(), map[*sentMessage]time.Duration{}
	r.OnEvent = func(_ int, e overlay.Event) {
		if e.Type == overlay.RepairDone || e.Type == overlay.LinkUp || e.Type == overlay.LinkDown {
			repaired = r.Now()
		}
	}
	r.OnDelivery = func(node int, e overlay.Event) {
		if r.ledger.onDelivery(node, e); e.Type == overlay.MessageReceived && slices.Contains(neighbors, node) {
			m := r.ledger.messages[binary.BigEndian.Uint64(e.Data)]
			slowest[m] = r.Now() - m.at
		}
	}
	r.Kill(hub, world.Crash)
	stream(50 * distantRoundTrip)
	if err := r.ledger.await(30 * time.Second); err != nil {
		r.t.Fatal(err)
	}
	if broken := check.Judge(r.Snapshot(r.In(world.Running)), check.Options{}).Violations; len(broken) > 0 {
		r.t.Fatal(broken)
	}
	r.ledger.messages, r.OnDelivery = nil, r.ledger.onDelivery
	clear(r.ledger.latest)

	trips := func(d time.Duration) float64 { return float64(d) / float64(distantRoundTrip) }
	for m, took := range slowest {
		if cost.message = max(cost.message, trips(took)); m.at > repaired {
			cost.late = max(cost.late, trips(took))
		}
	}
	cost.repair = trips(repaired - killed)
	return cost
}

func medianOf(costs []deathCost, figure func(deathCost) float64) float64 {
	var all []float64
	for _, c := range costs {
		all = append(all, figure(c))
	}
	slices.Sort(all)
	return (all[(len(all)-1)/2] + all[len(all)/2]) / 2
}

func TestRoundTripsWhenTheHubsOfATreeDie(t *testing.T) {
	if testing.Short() {
		t.Skip("takes a few seconds")
	}
	run := func(name string, p healing.Protocol, adjust func(*overlay.Config)) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var costs []deathCost
			for seed := range uint64(3) {
				r := newDistantRun(t, p, "ba:24:1", seed+1, adjust)
				for range 4 {
					costs = append(costs, r.killBusiest())
				}
			}
			message := medianOf(costs, func(c deathCost) float64 { return c.message })
			repair := medianOf(costs, func(c deathCost) float64 { return c.repair })
			t.Logf("worst message %.1f round trips, repair %.1f; each death: %.1f", message, repair, costs)
			if message > 6 || repair > 10 {
				t.Errorf("the worst message takes %.1f round trips and the repair %.1f, want at most 6 and 10", message, repair)
			}
			if slices.ContainsFunc(costs, func(c deathCost) bool { return c.late > 4 }) {
				t.Errorf("the stream stalled again after a repair: %.1f", costs)
			}
		})
	}
	for _, p := range protocols.All() {
		run(p.Name, p, without(nil))
	}
	run("a daemon's defaults", forgivinggraph.Protocol(), func(c *overlay.Config) { c.Timing, c.Members, c.Relays = overlay.LAN(), true, true })
}

// The close takes half a round trip, the dials two, and the wave's probes, echoes and
// commits one and a half each. The last half is for the wills that confirm the links.
func TestRoundTripsForAHubOfNine(t *testing.T) {
	for _, c := range []struct {
		without []protocol.Feature
		repair  float64
	}{
		{nil, 7.5},
		{[]protocol.Feature{protocol.FeatureEchoTokens}, 10.5},
		{repairFeatures(), 18.5},
	} {
		got := newDistantRun(t, forgivinggraph.Protocol(), "star:10", 1, without(c.without)).killBusiest()
		t.Logf("without %v: worst message %.1f round trips, repair %.1f", c.without, got.message, got.repair)
		if got.repair != c.repair {
			t.Errorf("without %v the repair takes %.1f round trips, want %.1f", c.without, got.repair, c.repair)
		}
		if !slices.Contains(c.without, protocol.FeatureTemporaryLinks) && got.message > 5.5 {
			t.Errorf("without %v the worst message takes %.1f round trips, want at most 5.5", c.without, got.message)
		}
	}
}

func TestEarlyDialsAddNoConnectionToARepair(t *testing.T) {
	hellos := func(features []protocol.Feature) (count int) {
		r := newDistantRun(t, forgivinggraph.Protocol(), "star:33", 1, without(features))
		r.RunFor(10 * time.Second)
		r.OnMessage = func(_, _ int, m overlay.Message) {
			if strings.HasPrefix(m.String(), "hello") {
				count++
			}
		}
		r.Kill(0, world.Crash)
		r.RunFor(10 * time.Second)
		return count
	}
	if early, late := hellos(nil), hellos(repairFeatures()); early != 2*31 || late < early {
		t.Errorf("%d hellos with early dials and %d without, want two for each of the 31 new links", early, late)
	}
}
