package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// forSeeds runs a test on a topology under several seeds, with every message encoded.
func forSeeds(t *testing.T, spec string, seeds uint64, test func(*testing.T, *trial)) {
	t.Helper()
	for seed := range seeds {
		t.Run(fmt.Sprint(spec, " seed ", seed), func(t *testing.T) {
			cfg := graphSetup(nil, seed).worldConfig()
			cfg.Wire = true
			w, err := build(cfg, mustLoad(t, spec, 1))
			if err != nil {
				t.Fatal(err)
			}
			test(t, &trial{World: w, rand: rand.New(rand.NewPCG(seed, 1))})
		})
	}
}

func (w *trial) mustExpect(t *testing.T, options check.Options) {
	t.Helper()
	if err := w.expect(options, w.In(world.Running)); err != nil {
		t.Fatal(err)
	}
}

// forbid fails the test at each event of these types.
func (w *trial) forbid(t *testing.T, types ...overlay.EventType) {
	w.OnEvent = func(node int, e overlay.Event) {
		if slices.Contains(types, e.Type) {
			t.Errorf("at %s, node %d: %s %s %s", w.Now(), node, e.Type, e.Peer, e.Cause)
		}
	}
}

// restartWith restarts some nodes with other settings, one by one.
func (w *trial) restartWith(t *testing.T, change func(*overlay.Config), nodes ...int) {
	t.Helper()
	var before overlay.Config
	w.Configure(func(c *overlay.Config) { before = *c; change(c) })
	for _, node := range nodes {
		w.Kill(node, world.Crash)
		w.Restart(node)
		w.mustExpect(t, check.Options{Exact: true})
	}
	w.Configure(func(c *overlay.Config) { *c = before })
}

func TestAFirewallThatRejectsBreaksALinkAndEvictsNobody(t *testing.T) {
	for name, routes := range map[string][][2]int{"one way": {{0, 1}}, "both ways": {{0, 1}, {1, 0}}} {
		t.Run(name, func(t *testing.T) {
			for _, spec := range []string{"ring:3", "ring:6"} {
				forSeeds(t, spec, 5, func(t *testing.T, w *trial) {
					w.forbid(t, overlay.PeerDead, overlay.Returned)
					for _, route := range routes {
						w.Reject(route[0], route[1])
					}
					w.RunFor(time.Minute)
					if figure(w.Status(0), "broken-links") != 1 || figure(w.Status(1), "broken-links") != 1 {
						t.Errorf("the links are %+v and %+v", w.Status(0).Links, w.Status(1).Links)
					}
					w.Mend()
					w.mustExpect(t, check.Options{Exact: true})
				})
			}
		})
	}
}

func TestACrashWaitsForNoTimer(t *testing.T) {
	for _, resets := range []bool{false, true} {
		for _, victims := range [][]int{{0}, {0, 1, 2, 3}, {11}} {
			forSeeds(t, "ba:12:1", 5, func(t *testing.T, w *trial) {
				for _, node := range victims {
					if resets {
						w.KillWithResets(node)
					} else {
						w.Kill(node, world.Crash)
					}
				}
				w.RunFor(overlay.LAN().Witness / 10)
				for _, node := range w.In(world.Running) {
					for _, link := range w.Status(node).Links {
						if slices.Contains(victims, world.Index(string(link.ID))) {
							t.Errorf("with resets %t, node %d has no verdict on %s", resets, node, link.ID)
						}
					}
				}
				if asked := w.Counts()["witnesses-asked"]; (asked > 0) != resets {
					t.Errorf("with resets %t, witnesses were asked %d times", resets, asked)
				}
			})
		}
	}
}

func TestAStarvedHubAccusesNobody(t *testing.T) {
	forSeeds(t, "star:9", 10, func(t *testing.T, w *trial) {
		for leaf := 1; leaf < w.Len(); leaf++ {
			w.Slow(0, leaf, 100*time.Millisecond) // as handshakes are on a busy host
		}
		w.OnEvent = func(node int, e overlay.Event) {
			if e.Type == overlay.PeerDead && node == 0 {
				t.Errorf("at %s the hub evicted %s (%s)", w.Now(), e.Peer, e.Cause)
			}
		}
		for round := range 12 {
			w.Freeze(0)
			// Only a longer pause gets it evicted, since here it needs no time to catch up.
			if w.RunFor(1600 * time.Millisecond); round == 0 {
				w.RunFor(2 * time.Second)
			}
			w.Resume(0)
			w.RunFor(time.Millisecond)
		}
		if w.mustExpect(t, check.Options{Exact: true}); w.Counts()["returned"] == 0 {
			t.Error("the starvation was too mild to show anything")
		}
	})
}

func TestEachHostIsJudgedByItsOwnPace(t *testing.T) {
	slow := func(c *overlay.Config) { c.Timing.Heartbeat, c.Timing.Silence = 5*time.Second, 20*time.Second }
	// Node 0 is the leader, whose pace is that of all heartbeats while they flow.
	for _, nodes := range [][]int{{0}, {3}, {0, 1, 2, 3, 4}} {
		forSeeds(t, "ring:6", 3, func(t *testing.T, w *trial) {
			w.restartWith(t, slow, nodes...)
			w.RunFor(time.Minute)
			before := w.Counts()
			w.forbid(t, overlay.PeerDead, overlay.LinkBroken, overlay.LinkUp)
			w.RunFor(time.Minute)
			for _, rule := range []string{"label-expired", "witnesses-asked"} {
				if w.Counts()[rule] != before[rule] {
					t.Errorf("with %v slow, %s fires at rest", nodes, rule)
				}
			}
			w.Freeze(nodes[0])
			w.RunFor(12 * time.Second)
			w.Resume(nodes[0])
			w.RunFor(time.Minute)

			w.OnEvent = nil
			w.Kill(5, world.PowerOff)
			if w.RunFor(3 * time.Second); len(w.Status(0).DeadEdges) != 1 {
				t.Errorf("with %v slow, a fast node's silence goes unnoticed", nodes)
			}
		})
	}
}

func TestTheLeadersAnnouncementNeverExpires(t *testing.T) {
	slowest := overlay.WAN()
	slowest.Heartbeat, slowest.Silence = 2*time.Minute, 6*time.Minute
	for _, timing := range []overlay.Timing{overlay.LAN(), overlay.WAN(), slowest} {
		cfg := graphSetup(nil, 1).worldConfig()
		cfg.Node.Timing, cfg.MaxDelay = timing, 100*time.Millisecond
		w := world.New(cfg)
		w.Add(nil, nil)
		if !w.RunUntil(time.Hour, func() bool { return w.Announced(0) }) {
			t.Fatal("the leader never searched")
		}
		for range 3600 {
			if w.RunFor(time.Second); !w.Announced(0) {
				t.Fatalf("with a heartbeat of %s, it had expired at %s", timing.Heartbeat, w.Now())
			}
		}
	}
}

func TestABurstOfJoinsMakesNoHubAndNoCutVertex(t *testing.T) {
	for name, test := range map[string]struct {
		entries  []int
		failures float64
	}{"one seed": {[]int{0}, 0}, "lookups fail": {[]int{0}, 0.2}, "seeds that join too": {[]int{0, 1, 2}, 0}} {
		for seed := range uint64(10) {
			w := &trial{World: world.New(graphSetup(nil, seed).worldConfig())}
			w.FailLookups(test.failures)
			w.Add(nil, test.entries[1:])
			for range 29 {
				w.Add(nil, test.entries)
			}
			w.RunFor(20 * time.Second)
			w.mustExpect(t, check.Options{Exact: true})
			for node := range w.Len() {
				if links, rest := len(w.Status(node).Links), reachedWithout(w.World, node); links < 3 || links > 14 || rest != w.Len()-1 {
					t.Errorf("%s, seed %d: node %d has %d links, and without it %d nodes are connected", name, seed, node, links, rest)
				}
			}
		}
	}
}

func reachedWithout(w *world.World, left int) int {
	reached := []int{(left + 1) % w.Len()}
	for i := 0; i < len(reached); i++ {
		for _, link := range w.Status(reached[i]).Links {
			if next := world.Index(string(link.ID)); next != left && !slices.Contains(reached, next) {
				reached = append(reached, next)
			}
		}
	}
	return len(reached)
}

func TestADenseOverlayStillTakesJoins(t *testing.T) {
	forSeeds(t, "ba:16:12", 3, func(t *testing.T, w *trial) {
		for range 4 {
			w.Add(nil, []int{0})
		}
		w.mustExpect(t, check.Options{Exact: true})
		for node := 16; node < w.Len(); node++ {
			if links := len(w.Status(node).Links); links < 3 {
				t.Errorf("node %d has %d links", node, links)
			}
		}
	})
}

// Every node is somewhere else than its name says, so each dial of each repair needs
// a record that has come by the same way as the name.
func TestRepairsFindHostsThatHaveMoved(t *testing.T) {
	forSeeds(t, "ba:24:1", 5, func(t *testing.T, w *trial) {
		w.forbid(t, overlay.PeerDead, overlay.Returned, overlay.LinkBroken)
		for node := range w.Len() {
			w.Move(node)
			w.RunFor(time.Second)
		}
		w.mustExpect(t, check.Options{Exact: true})
		w.forbid(t, overlay.Returned, overlay.LinkBroken)
		for node := range 8 {
			w.Kill(node, world.Crash)
			// Well within a dial's timeout, which one stale address would cost.
			w.RunFor(overlay.LAN().Dial / 4)
			w.RunUntil(overlay.LAN().Dial/4, w.Quiet)
			if err := w.judge(check.Options{}, [][]int{w.In(world.Running)}); err != nil {
				t.Fatalf("after the death of node %d: %v", node, err)
			}
		}
		for _, node := range w.In(world.Running) {
			for _, link := range w.Status(node).Links {
				if !strings.HasPrefix(link.Addrs[0], "/ip/"+string(link.ID)+"'") {
					t.Errorf("node %d has %s at %v", node, link.ID, link.Addrs)
				}
			}
		}
	})
}

func TestAHostThatMovesTakesANewIncarnationForAReleasedPeer(t *testing.T) {
	released := func(c *overlay.Config) { c.Without = []protocol.Feature{protocol.FeatureAddresses} }
	for name, node := range map[string]int{"its neighbour": 0, "the neighbour's neighbour": 2, "itself": 1} {
		t.Run(name, func(t *testing.T) {
			forSeeds(t, "star:4", 5, func(t *testing.T, w *trial) {
				w.restartWith(t, released, node)
				before := w.Status(1).Incarnation
				w.Move(1)
				w.mustExpect(t, check.Options{Exact: true})
				w.Kill(0, world.Crash)
				if w.mustExpect(t, check.Options{Disturbed: true}); w.Status(1).Incarnation != before+1 {
					t.Errorf("it went from incarnation %d to %d", before, w.Status(1).Incarnation)
				}
			})
		})
	}
}

// A repair links two leaves between which a firewall stands, and then one of them dies.
func TestAPeerThatNeverSaidHelloIsNamed(t *testing.T) {
	strangers := 0
	for other := 2; other < 6; other++ {
		forSeeds(t, "star:6", 2, func(t *testing.T, w *trial) {
			w.restartWith(t, func(c *overlay.Config) { c.Members = true }, w.In(world.Running)...)
			w.Reject(1, other)
			w.Reject(other, 1)
			w.RunFor(time.Minute)
			w.OnEvent = func(node int, e overlay.Event) {
				if e.Peer != "" && e.Name != string(e.Peer) {
					t.Errorf("node %d: %s of %s has the name %q", node, e.Type, e.Peer, e.Name)
				}
				if node == 1 && e.Type == overlay.PeerDead && world.Index(string(e.Peer)) == other {
					strangers++
				}
			}
			for _, victim := range []int{0, other} {
				w.Kill(victim, world.Crash)
				w.RunFor(time.Minute)
			}
		})
	}
	if strangers == 0 {
		t.Error("no repair linked the two")
	}
}

func TestNodesThatWaitToBeAdmittedSearchForNoOtherPiece(t *testing.T) {
	w := &trial{World: world.New(graphSetup(nil, 1).worldConfig())}
	w.FailLookups(1) // so all ask the seed, which soon turns them away
	w.Add(nil, nil)
	for range 29 {
		w.Add(nil, []int{0})
	}
	w.RunFor(10 * time.Second)
	waiting := 0
	for node := range w.Len() {
		if links := w.Status(node).Links; len(links) == 0 {
			waiting++
		} else if !slices.Contains(links[0].Kinds, overlay.Base) {
			t.Errorf("node %d has the links %+v", node, links)
		}
	}
	if waiting == 0 {
		t.Error("no node had to wait")
	}
}
