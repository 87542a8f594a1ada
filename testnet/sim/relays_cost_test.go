package sim

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/healing/forgivinggraph"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// distantRepairs returns the cost of the deaths of the busiest nodes of a topology, each
// in turn. If private, every other node is behind a NAT that defeats hole punching.
func distantRepairs(t *testing.T, spec string, deaths int, private bool) (costs []deathCost) {
	t.Helper()
	for seed := uint64(1); seed <= 3; seed++ {
		g := mustLoad(t, spec, seed)
		l := &layout{hosts: make([]host, len(g.Nodes))}
		for i := 1; i < len(l.hosts); i += 2 {
			l.hosts[i] = host{nat: i, randomPorts: true}
		}
		// Both runs have the same base graph.
		declared := l.declarations(rand.New(rand.NewPCG(seed, 0)), g)
		if !private {
			clear(l.hosts)
		}
		cfg := Setup{Protocol: forgivinggraph.Protocol(), MaxTrees: 8, Seed: seed}.worldConfig()
		cfg.RoundTrip, cfg.Node.Timing = distantRoundTrip, overlay.WAN()
		w, err := buildRestricted(cfg, l, declared)
		if err != nil {
			t.Fatal(err)
		}
		r := &distantRun{World: w, t: t, ledger: newLedger(w)}
		for range deaths {
			costs = append(costs, r.killBusiest())
		}
	}
	return costs
}

func TestWithHalfTheHostsPrivateARepairTakesAtMostTwiceTheRoundTrips(t *testing.T) {
	if testing.Short() {
		t.Skip("takes a few seconds")
	}
	t.Parallel()
	for spec, deaths := range map[string]int{"ba:24:1": 4, "star:10": 1} {
		repair := func(c deathCost) float64 { return c.repair }
		public, mixed := medianOf(distantRepairs(t, spec, deaths, false), repair), medianOf(distantRepairs(t, spec, deaths, true), repair)
		t.Logf("%s: a repair takes %.1f round trips among public hosts, and %.1f with half private", spec, public, mixed)
		if mixed > 2*public {
			t.Errorf("%s: %.1f round trips are over twice %.1f", spec, mixed, public)
		}
	}
}

func TestPrivateHostsSearchNoRelayToAPublicOneThatHasCrashed(t *testing.T) {
	r := newNATRun(t, natted(8, 4, true), starPeers(12))
	before := r.Counts()["relay-search"]
	r.Kill(0, world.Crash)
	if r.healsWithin(time.Second); r.Counts()["relay-search"] != before {
		t.Errorf("%d searches", r.Counts()["relay-search"]-before)
	}
}

func TestAmongPublicHostsRelaysCostNothingAtRestOrInARepair(t *testing.T) {
	type cost struct {
		idleMessages, idleDials, repairDials int
		repair                               time.Duration
	}
	measure := func(relays bool, how world.Death) (c cost) {
		cfg := Setup{Protocol: forgivinggraph.Protocol(), MaxTrees: 8, Seed: 1}.worldConfig()
		cfg.RoundTrip, cfg.Node.Relays = 10*time.Millisecond, relays
		w, err := build(cfg, mustLoad(t, "star:10", 1))
		if err != nil {
			t.Fatal(err)
		}
		w.RunFor(10 * time.Second)
		w.OnDial = func(int, int) { c.idleDials++ }
		w.OnMessage = func(int, int, overlay.Message) { c.idleMessages++ }
		w.RunFor(3 * time.Minute)

		var began time.Duration
		w.OnDial = func(_, to int) { c.repairDials += min(to, 1) } // redials of the hub aside
		w.OnMessage = func(_, _ int, m overlay.Message) {
			if text := m.String(); slices.ContainsFunc([]string{"dial-back", "register", "introduce"}, func(word string) bool { return strings.HasPrefix(text, word) }) {
				t.Errorf("a repair after %s among public hosts sent %q", how, text)
			}
		}
		w.OnEvent = func(_ int, e overlay.Event) {
			if e.Type == overlay.PeerDead && began == 0 {
				began = w.Now()
			} else if e.Type == overlay.LinkUp {
				c.repair = w.Now() - began
			}
		}
		w.Kill(0, how)
		w.RunFor(10 * time.Second)
		return c
	}
	if with, without := measure(true, world.Crash), measure(false, world.Crash); with != without || with.repair == 0 {
		t.Errorf("with relays %+v, and without %+v", with, without)
	}
	// The choice of witnesses is random, so these differ in their dials. They must send
	// nothing about relays either.
	measure(true, world.Vanish)
	measure(true, world.PowerOff)
}
