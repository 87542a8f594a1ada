package sim

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/healing/forgivinggraph"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// A natRun is an overlay in which not every host can dial every other. It fails its
// test if a running node is ever evicted.
type natRun struct {
	*world.World
	t *testing.T
}

func newNATRun(t *testing.T, access world.Access, declared [][]int) *natRun {
	t.Helper()
	w, err := buildRestricted(Setup{Protocol: forgivinggraph.Protocol(), MaxTrees: 8, Seed: 1}.worldConfig(), access, declared)
	if err != nil {
		t.Fatal(err)
	}
	evicted := watchEvictions(w)
	t.Cleanup(func() {
		if *evicted != nil {
			t.Error(*evicted)
		}
	})
	return &natRun{w, t}
}

// starPeers returns the --peer flags of count nodes, of which all name node 0.
func starPeers(count int) [][]int {
	return append([][]int{nil}, slices.Repeat([][]int{{0}}, count-1)...)
}

// natted returns so many open hosts, and then so many that each have a NAT.
func natted(open, private int, randomPorts bool) *layout {
	l := &layout{hosts: make([]host, open)}
	for i := range private {
		l.hosts = append(l.hosts, host{nat: 1 + i, randomPorts: randomPorts})
	}
	return l
}

// healsWithin requires that every promise holds by then, and still does a while later.
func (r *natRun) healsWithin(limit time.Duration) {
	r.t.Helper()
	for _, wait := range []time.Duration{limit, 15 * time.Second} {
		r.RunFor(wait)
		if err := r.Settle(100 * time.Millisecond); err != nil {
			r.t.Fatal(err)
		}
		if broken := check.Judge(r.Snapshot(r.In(world.Running)), check.Options{Overlapped: true}).Violations; len(broken) > 0 {
			r.t.Fatal(broken)
		}
	}
}

// linksWhere returns the ends of the links that match, each from both sides.
func (r *natRun) linksWhere(match func(overlay.LinkStatus) bool) (ends [][2]int) {
	for _, node := range r.In(world.Running) {
		for _, l := range r.Status(node).Links {
			if match(l) {
				ends = append(ends, [2]int{node, world.Index(string(l.ID))})
			}
		}
	}
	return ends
}

func isRelayed(l overlay.LinkStatus) bool { return l.Via != "" && l.State == overlay.Up }

// relayedLink returns some link that is relayed, and its relay.
func (r *natRun) relayedLink() (a, b, relay int) {
	r.t.Helper()
	for _, node := range r.In(world.Running) {
		if i := slices.IndexFunc(r.Status(node).Links, isRelayed); i >= 0 {
			l := r.Status(node).Links[i]
			return node, world.Index(string(l.ID)), world.Index(string(l.Via))
		}
	}
	r.t.Fatal("no link is relayed")
	return 0, 0, 0
}

func TestPrivateNodesKeepTwoRelaysSpreadOverTheOverlayAndReplaceThem(t *testing.T) {
	const open, private = 8, 24
	r := newNATRun(t, natted(open, private, true), starPeers(open+private))
	expectRelays := func() {
		t.Helper()
		clients := map[protocol.ID]int{}
		for _, node := range r.In(world.Running) {
			s, want, relays := r.Status(node), overlay.Public, 0
			if node >= open {
				want, relays = overlay.Private, 2
			}
			if s.Reachability != want || len(r.Node(node).CircuitAddrs()) != relays || s.Incarnation != 1 {
				t.Errorf("%s#%d is %s at %v", s.ID, s.Incarnation, s.Reachability, s.Addrs)
			}
			for _, id := range s.Relay.Reservations {
				clients[id]++
				if at := world.Index(string(id)); at >= open || !slices.Contains(r.Status(at).Relay.Clients, s.ID) {
					t.Errorf("%s holds a reservation at %s, which is private or knows nothing of it", s.ID, id)
				}
			}
		}
		if len(clients) < open-2 {
			t.Errorf("the reservations are not spread: %v", clients)
		}
	}
	expectRelays()
	r.Kill(world.Index(string(r.Status(open).Relay.Reservations[1])), world.PowerOff)
	r.healsWithin(5 * time.Second)
	expectRelays()
}

func TestHostsBehindOneNATAllFindThatTheyArePrivate(t *testing.T) {
	l := &layout{hosts: []host{{}, {}, {nat: 1}, {nat: 1}, {nat: 1}}}
	r := newNATRun(t, l, [][]int{nil, {0}, {0}, {2}, {3}})
	r.RunFor(10 * time.Second)
	for node := 2; node < 5; node++ {
		if s := r.Status(node); s.Reachability != overlay.Private || !slices.Equal(s.Relay.Reservations, []protocol.ID{"n0", "n1"}) {
			t.Errorf("%s is %s, with reservations at %v", s.ID, s.Reachability, s.Relay.Reservations)
		}
	}
}

func TestANodeThatDeclinesRelaysForNobody(t *testing.T) {
	r := newNATRun(t, natted(2, 4, true), starPeers(2))
	r.Configure(func(c *overlay.Config) { c.DeclineRelay = true })
	r.Kill(1, world.Crash)
	r.RunFor(time.Second)
	r.Restart(1)
	r.Configure(func(c *overlay.Config) { c.DeclineRelay = false })
	private := r.Add([]int{0, 1}, nil)
	r.healsWithin(5 * time.Second)
	if held, s := r.Status(private).Relay.Reservations, r.Status(1).Relay; !slices.Equal(held, []protocol.ID{"n0"}) || !s.Declined || len(s.Clients) > 0 {
		t.Errorf("the private node holds %v, and the one that declines says %+v", held, s)
	}
}

func TestSixOfNineArePrivateAndTheHubDies(t *testing.T) {
	for _, randomPorts := range []bool{false, true} {
		r := newNATRun(t, natted(3, 6, randomPorts), starPeers(9))
		r.Kill(0, world.Crash)
		r.healsWithin(300 * time.Millisecond)
		relayed := r.linksWhere(isRelayed)
		if punched := r.Counts()["punched"]; randomPorts != (len(relayed) > 0) || randomPorts != (punched == 0) {
			t.Errorf("with random ports %t, %d links were punched and %v stay relayed", randomPorts, punched, relayed)
		}
		if slices.ContainsFunc(relayed, func(ends [2]int) bool { return ends[0] < 3 }) {
			t.Errorf("of %v, some could have been dialled from the other end", relayed)
		}
	}
}

func TestTheDeathOfARelayIsNotThatOfThoseBehindIt(t *testing.T) {
	for _, how := range []world.Death{world.Crash, world.Vanish, world.PowerOff} {
		t.Run(how.String(), func(t *testing.T) {
			r := newNATRun(t, natted(8, 6, true), starPeers(14))
			r.Kill(0, world.Crash)
			r.healsWithin(time.Second)
			a, b, _ := r.relayedLink()
			// Every relay of both ends dies at once.
			for _, id := range slices.Concat(r.Status(a).Relay.Reservations, r.Status(b).Relay.Reservations) {
				if relay := world.Index(string(id)); r.StateOf(relay) == world.Running {
					r.Kill(relay, how)
				}
			}
			r.healsWithin(20 * time.Second)
		})
	}
}

// The only relay goes, and with it the way to every witness.
func TestARelayThatRestartsCostsThoseBehindItNothing(t *testing.T) {
	for _, down := range []time.Duration{time.Millisecond, 3 * time.Second} {
		r := newNATRun(t, natted(2, 6, true), starPeers(8))
		r.Kill(0, world.Crash)
		r.healsWithin(time.Second)
		a, b, relay := r.relayedLink()
		r.OnEvent = func(node int, e overlay.Event) {
			if e.Type == overlay.PeerDead && world.Index(string(e.Peer)) != relay {
				t.Errorf("with the relay down for %s, %s evicted %s", down, world.ID(node), e.Peer)
			}
		}
		r.Kill(relay, world.Crash)
		r.RunFor(down)
		r.Restart(relay)
		if r.RunFor(30 * time.Second); len(r.linksWhere(isRelayed)) == 0 {
			t.Errorf("no link is relayed as that of %s and %s was", world.ID(a), world.ID(b))
		}
	}
}

func TestADeathBehindARelayIsNoticedQuickly(t *testing.T) {
	for how, limit := range map[world.Death]time.Duration{world.Crash: 100 * time.Millisecond, world.PowerOff: 3500 * time.Millisecond} {
		r := newNATRun(t, natted(3, 6, true), starPeers(9))
		r.Kill(0, world.Crash)
		r.healsWithin(time.Second)
		a, b, _ := r.relayedLink()
		killed := r.Now()
		r.Kill(b, how)
		noticed := r.RunUntil(limit, func() bool {
			return !slices.ContainsFunc(r.Status(a).Links, func(l overlay.LinkStatus) bool { return string(l.ID) == world.ID(b) })
		})
		if t.Logf("%s: %s", how, r.Now()-killed); !noticed {
			t.Errorf("%s behind a relay went unnoticed for %s", how, limit)
		}
		r.healsWithin(5 * time.Second)
	}
}

// Two sites of eight meet through three gateways. No node has a link to the last of them
// but the hub, which is a gateway too.
func TestSitesKeepEveryPromiseWhileOneGatewayLives(t *testing.T) {
	for _, rejects := range []bool{false, true} {
		l := &layout{hosts: make([]host, 3)}
		for i := range 16 {
			l.hosts = append(l.hosts, host{site: 1 + i%2, rejects: rejects})
		}
		r := newNATRun(t, l, starPeers(len(l.hosts)))
		r.Kill(0, world.Crash)
		r.healsWithin(10 * time.Second)
		_, _, gateway := r.relayedLink()
		r.Kill(gateway, world.PowerOff)
		r.healsWithin(20 * time.Second)
		if _, _, last := r.relayedLink(); last != 3-gateway {
			t.Errorf("%s relays between the sites", world.ID(last))
		}
	}
}

// A chain has two sites whose gateways, nodes 1 and 2, reach each other and not the
// other's site. Odd nodes are in the first. Node 0 reaches all.
type chain struct{}

func (chain) CanDial(a, b int) bool  { return a == 0 || b == 0 || a%2 == b%2 || a+b == 3 }
func (chain) Rejects(_, _ int) bool  { return false }
func (chain) CanPunch(_, _ int) bool { return false }

func TestWhereNoRelayCanCarryALinkTheWaveEndsAndNobodyIsEvicted(t *testing.T) {
	reported := 0
	for size := 5; size < 20; size++ {
		r := newNATRun(t, chain{}, starPeers(size))
		r.Kill(0, world.Crash)
		r.RunFor(2 * time.Minute)
		events := r.Events()
		if r.RunFor(30 * time.Second); r.Settle(time.Second) != nil || r.Events() != events {
			t.Errorf("%d nodes do not come to rest: %v, %d events", size, r.Settle(0), r.Events()-events)
		}
		if pieces := r.Pieces(); len(pieces) != 1 {
			t.Errorf("%d nodes are in the pieces %v", size, pieces)
		}
		for _, ends := range r.linksWhere(func(l overlay.LinkStatus) bool { return l.State == overlay.Broken && l.NoRelay }) {
			if reported++; min(ends[0], ends[1]) <= 2 || ends[0]%2 == ends[1]%2 {
				t.Errorf("of %d nodes, %v are said to have no relay", size, ends)
			}
		}
	}
	if reported == 0 {
		t.Error("no link was reported as one that no relay can carry")
	}
}

func TestRestrictedFaultSeedsPassAndReachEveryRule(t *testing.T) {
	if testing.Short() {
		t.Skip("this simulates for seconds")
	}
	report, err := Faults(t.Context(), Setup{Protocol: forgivinggraph.Protocol(), Seed: 1, Restricted: true}, 400, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range report.Failures {
		t.Errorf("seed %d (%s): %s\n%s", f.Seed, f.Scenario, f.Problem, strings.Join(f.Trace, "\n"))
	}
	for _, rule := range []string{
		"relay-reserved", "relay-lost", "relay-search", "circuit", "circuit-silent", "punched", "gateway-found", "client-gone", "verdict-put-off", "crossing",
	} {
		if report.Rules[rule] == 0 {
			t.Errorf("no seed made the rule %q fire", rule)
		}
	}
}

func TestRestrictedSeedsThatOnceFailed(t *testing.T) {
	for _, seed := range []uint64{48, 512, 1107, 1154, 2900, 2911, 3126, 7360, 10896, 12032} {
		setup := Setup{Protocol: forgivinggraph.Protocol(), Seed: seed, Restricted: true}
		if o := runTrial(setup, setup.faultConfig()); o.problem != nil {
			t.Errorf("seed %d (%s): %v", seed, o.scenario, o.problem)
		}
	}
}
