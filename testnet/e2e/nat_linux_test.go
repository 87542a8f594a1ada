package e2e

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/survey"
)

// firewalled has hosts drop every connection that they did not make themselves.
func firewalled(hosts ...int) func(*lan) {
	return func(l *lan) {
		for _, host := range hosts {
			l.nft(host, "add rule ip faults input iifname eth0 ct state new drop")
		}
	}
}

// behindNAT gives each host a router of its own, which takes over its address on the
// switch. As home routers do, it masquerades, and drops what nobody inside asked for.
func behindNAT(flags string, hosts ...int) func(*lan) {
	return func(l *lan) {
		for _, host := range hosts {
			inside, router, subnet := l.namespace(host), l.namespace(host)+"-router", fmt.Sprint("10.75.", host, ".")
			l.inside[host] = subnet + "2"
			l.run("ip", "netns", "add", router)
			l.t.Cleanup(func() { l.run("ip", "netns", "delete", router) })
			for _, command := range []string{
				"-n " + inside + " link set eth0 netns " + router,
				"-n " + router + " address add " + l.ip(host) + "/24 dev eth0",
				"-n " + router + " link set eth0 up",
				"-n " + router + " link add inside up type veth peer name eth0 netns " + inside,
				"-n " + router + " address add " + subnet + "1/24 dev inside",
				"-n " + inside + " address add " + l.inside[host] + "/24 dev eth0",
				"-n " + inside + " link set eth0 up",
				"-n " + inside + " route add default via " + subnet + "1",
			} {
				l.run(append([]string{"ip"}, strings.Fields(command)...)...)
			}
			l.run("ip", "netns", "exec", router, "sh", "-c", "echo 1 > /proc/sys/net/ipv4/ip_forward")
			// The last rule drops what is for another home's inner address, as the Internet would.
			l.run("ip", "netns", "exec", router, "nft", `add table ip nat;
				add chain ip nat out { type nat hook postrouting priority srcnat; }; add rule ip nat out oifname eth0 masquerade `+flags+`;
				add chain ip nat in { type filter hook input priority 0; policy drop; };
				add chain ip nat astray { type filter hook prerouting priority 0; };
				add rule ip nat astray iifname inside ip daddr 10.75.0.0/16 drop`)
		}
	}
}

// sites lets nothing pass between the two, except from gateway to gateway.
func sites(one, other, gateways []int) func(*lan) {
	return func(l *lan) {
		for _, a := range one {
			for _, b := range other {
				if !slices.Contains(gateways, a) || !slices.Contains(gateways, b) {
					l.drop(a, b)
					l.drop(b, a)
				}
			}
		}
	}
}

func (l *lan) live() []int { return slices.Sorted(maps.Keys(l.daemons)) }

// kill returns the overlay once the survivors are connected again, and meet the conditions.
func (l *lan) kill(host int, conditions ...func(survey.Survey) error) survey.Survey {
	l.t.Helper()
	l.t.Logf("killing %s", l.name(host))
	must(l.t, l.daemons[host].Process.Kill())
	delete(l.daemons, host)
	return l.awaitAll(conditions...)
}

func (l *lan) awaitAll(conditions ...func(survey.Survey) error) survey.Survey {
	l.t.Helper()
	return l.await(l.side(l.live()...), func(s survey.Survey) error {
		err := connected(s)
		for _, condition := range conditions {
			err = errors.Join(err, condition(s))
		}
		return err
	})
}

// nobodyEvicted fails if a live host has ever been held dead.
func (l *lan) nobodyEvicted() {
	l.t.Helper()
	for host := range l.ids {
		for _, dead := range l.heldDead(host) {
			if victim := slices.Index(l.ids, dead); l.daemons[victim] != nil {
				l.t.Errorf("%s held %s dead", l.name(host), l.name(victim))
			}
		}
	}
}

// reached wants the given hosts, if they live, to be private with so many live relays,
// and all others to be public.
func (l *lan) reached(relays int, private ...int) func(survey.Survey) error {
	return func(s survey.Survey) (err error) {
		dead := func(id protocol.ID) bool { return l.daemons[slices.Index(l.ids, id)] == nil }
		for _, node := range s.Nodes {
			want, wantRelays := overlay.Public, 0
			if slices.Contains(private, slices.Index(l.ids, node.ID)) {
				want, wantRelays = overlay.Private, relays
			}
			if held := node.Relay.Reservations; node.Reachability != want || len(held) < wantRelays || slices.ContainsFunc(held, dead) {
				err = errors.Join(err, fmt.Errorf("%s is %s with the relays %v; want %s with %d", node.Name, node.Reachability, held, want, wantRelays))
			}
		}
		return err
	}
}

func allUp(s survey.Survey) error {
	if slices.ContainsFunc(s.Graph().Links, func(link survey.Link) bool { return link.State != overlay.Up }) {
		return errors.New("a link is broken")
	}
	return nil
}

// relayBetween returns the host that carries the link from a to b, or -1 if it is direct.
func (l *lan) relayBetween(s survey.Survey, a, b int) (int, error) {
	for _, link := range s.Nodes[slices.Index(l.live(), a)].Links {
		if link.ID == l.ids[b] && link.State == overlay.Up {
			return slices.Index(l.ids, link.Via), nil
		}
	}
	return 0, fmt.Errorf("%s has no link to %s that is up", l.name(a), l.name(b))
}

func (l *lan) linked(a, b int, relayed bool) func(survey.Survey) error {
	return func(s survey.Survey) error {
		via, err := l.relayBetween(s, a, b)
		if err == nil && via >= 0 != relayed {
			err = fmt.Errorf("the link from %s to %s is carried by host %d; want relayed = %t", l.name(a), l.name(b), via, relayed)
		}
		return err
	}
}

// ask runs a command on a host, which must succeed.
func (l *lan) ask(host int, args ...string) string {
	l.t.Helper()
	out, err := l.command(host, args...).CombinedOutput()
	if err != nil {
		l.t.Errorf("%s on %s: %v\n%s", args[0], l.name(host), err, out)
	}
	return string(out)
}

func TestSixOfNineHostsAcceptNoConnection(t *testing.T) {
	t.Parallel()
	private := []int{3, 4, 5, 6, 7, 8}
	l := newLAN(t, "star:9", firewalled(private...))
	l.awaitAll(l.reached(2, private...))
	s := l.kill(0, allUp, l.reached(2, private...))
	wantText(t, l.ask(1, "check", "--key-file", l.keyFile(), "--expect", "8"), "8 nodes connected")

	l.kill(slices.Index(l.ids, s.Nodes[len(s.Nodes)-1].Relay.Reservations[0]), allUp, l.reached(1, private...))
	l.kill(3, allUp, l.reached(1, private...))
	l.nobodyEvicted()
}

// homes has a ring of three public hosts, and two hosts behind NAT that each have a
// base edge to it. One more public host stands between those two, so its death links them.
func homes(t *testing.T, natFlags string) (l *lan, hub, a, b int) {
	file := t.TempDir() + "/homes.edges"
	must(t, os.WriteFile(file, []byte("0 1\n1 2\n0 2\n3 4\n3 5\n0 4\n1 5\n"), 0o600))
	l = newLAN(t, file, behindNAT(natFlags, 4, 5))
	l.awaitAll(l.reached(2, 4, 5))
	return l, 3, 4, 5
}

func TestTwoHostsBehindNATPunchALink(t *testing.T) {
	t.Parallel()
	l, hub, a, b := homes(t, "")
	l.kill(hub, allUp, l.reached(2, a, b))
	l.awaitAll(l.linked(a, b, false), l.linked(b, a, false))
	l.link(a, b)
	l.awaitAll(l.linked(a, b, false))
	l.kill(a, allUp, l.reached(2, b))
	l.nobodyEvicted()
}

func TestALinkStaysRelayedBehindRandomPorts(t *testing.T) {
	t.Parallel()
	l, hub, a, b := homes(t, "fully-random")
	wantText(t, l.ask(a, "doctor"), "reach it through")
	l.kill(hub, allUp, l.reached(2, a, b))
	await(t, func() error {
		if l.events(a)[punchFailed]+l.events(b)[punchFailed] == 0 {
			return errors.New("no punch has failed")
		}
		return nil
	})
	via, err := l.relayBetween(l.awaitAll(l.linked(a, b, true)), a, b)
	must(t, err)
	wantText(t, l.ask(a, "peers"), "up via ")
	wantText(t, l.ask(via, "status"), "relaying")
	wantText(t, l.ask(a, "check", "--key-file", l.keyFile(), "--expect", "5"), "5 nodes connected", "2 private nodes")

	l.kill(via, allUp, l.reached(2, a, b), l.linked(a, b, true))
	// A key reaches the hosts behind NAT through their relays, and their link outlasts the old one.
	newKey := l.keyFile() + ".new"
	healnode(t, 0, "keygen", newKey)
	l.ask(l.live()[0], "keys", "rotate", "--force", newKey)
	l.awaitAll(allUp, l.reached(2, a, b), l.linked(a, b, true))

	l.kill(b, allUp)
	l.nobodyEvicted()
}

const punchFailed = "the link stays relayed"

// link adds a base edge from one private host to another, through a relay of that one.
func (l *lan) link(from, to int) {
	l.t.Helper()
	addrs := l.awaitAll().Nodes[slices.Index(l.live(), to)].Addrs
	l.ask(from, "peers", "add", addrs[len(addrs)-1])
	l.base = append(l.base, [2]protocol.ID{l.ids[from], l.ids[to]})
}

func TestTwoSitesLoseAGateway(t *testing.T) {
	t.Parallel()
	// Hosts 0 to 3 are one site, and 4 to 7 the other. The first two of each are gateways.
	file := t.TempDir() + "/sites.edges"
	must(t, os.WriteFile(file, []byte("0 1\n0 2\n0 3\n0 4\n4 5\n4 6\n4 7\n1 5\n"), 0o600))
	l := newLAN(t, file, sites([]int{0, 1, 2, 3}, []int{4, 5, 6, 7}, []int{0, 1, 4, 5}))
	l.awaitAll(allUp)
	l.kill(0, allUp)
	// Some links of the next repair may join two hosts that no single relay reaches.
	l.kill(4, func(s survey.Survey) (err error) {
		for _, node := range s.Nodes {
			for _, link := range node.Links {
				if link.State != overlay.Up && !link.NoRelay {
					err = errors.Join(err, fmt.Errorf("%s does not say why its link to %s is broken", node.Name, link.Name))
				}
			}
		}
		return err
	})
	l.kill(2)
	l.nobodyEvicted()
}
