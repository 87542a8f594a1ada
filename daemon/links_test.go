package daemon

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/overlay"
)

type resolverFunc func(ctx context.Context, name string) ([]netip.Addr, error)

func (f resolverFunc) LookupNetIP(ctx context.Context, _, name string) ([]netip.Addr, error) {
	return f(ctx, name)
}

func (s *site) addrPort() netip.AddrPort { return netip.MustParseAddrPort(s.addr()) }

// named returns the site's address with a name in place of its IP address.
func (s *site) named(name string) string {
	_, port, _ := net.SplitHostPort(s.addr())
	return net.JoinHostPort(name, port)
}

func (s *site) diagnosis() string {
	findings, err := s.Diagnose(s.t.Context())
	must(s.t, err)
	return strings.Join(lists.Map(findings, func(f Finding) string { return string(f.Level) + ": " + f.Text }), "\n")
}

func (s *site) diagnoses(text string) {
	s.t.Helper()
	if got := s.diagnosis(); !strings.Contains(got, text) {
		s.t.Errorf("the diagnosis of %s lacks %q:\n%s", s.cfg.Name, text, got)
	}
}

func TestSlowLookupsKeepNoNodeOutAndDelayNoRepair(t *testing.T) {
	if testing.Short() {
		t.Skip("this waits for slow lookups")
	}
	t.Parallel()
	const dialTimeout = time.Second
	var dns loopback.Resolver
	var down atomic.Bool
	hub, a, b := newSite(t, "hub"), newSite(t, "a"), newSite(t, "b")
	for _, s := range []*site{hub, a, b} {
		dns.Point(s.cfg.Name+".test", s.addr())
		s.cfg.Advertise, s.cfg.Timing.Dial = []string{s.named(s.cfg.Name + ".test")}, dialTimeout
		s.cfg.Resolver = resolverFunc(func(ctx context.Context, name string) ([]netip.Addr, error) {
			late := time.After(dialTimeout * 3 / 2)
			if down.Load() {
				late = nil
			}
			select {
			case <-late:
				return dns.LookupNetIP(ctx, "ip", name)
			case <-ctx.Done():
				return nil, ctx.Err()
			}
		})
	}
	a.cfg.Peers, b.cfg.Peers = hub.cfg.Advertise, hub.cfg.Advertise
	hub.start()
	a.start()
	b.start()
	hub.settles("a:base b:base")
	a.logs(1, "level=WARN", "check that each nameserver")
	a.diagnoses("warning: looking up hub.test took")

	// Neither needs a nameserver by the time that it has to dial the other.
	loopback.Eventually(t, func() error {
		for from, to := range map[*site]*site{a: b, b: a} {
			if from.host.Names().Took(to.own.given[0]) == 0 {
				return errors.New(from.cfg.Name + " has not looked up " + to.cfg.Name)
			}
		}
		return nil
	})
	down.Store(true)
	hub.crash()
	a.settles("b:healing")
}

// balance serves an address that leads to each of the sites in turn.
func balance(t *testing.T, sites ...*site) string {
	addr := loopback.FreeAddr(t)
	var turn atomic.Int64
	loopback.Serve(t, addr, func(client net.Conn) {
		loopback.Forward(client, sites[int(turn.Add(1)-1)%len(sites)].addr())
	})
	return addr
}

func TestANodeJoinsThroughABalancer(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").start()
	b := newSite(t, "b", a).start()
	c := newSite(t, "c", b).start()
	b.settles("a:base c:base")

	// The balancer's first connection leads back to the newcomer.
	d := newSite(t, "d")
	d.cfg.Join = []string{balance(t, d, a, b, c)}
	d.start().settles("a:base b:base c:base")
	d.neverLogged("level=WARN")
}

func TestANameThatAlsoLeadsToTheNodeItselfIsNotGivenUp(t *testing.T) {
	t.Parallel()
	a, b := newSite(t, "a"), newSite(t, "b")
	if a.addrPort().Addr() == b.addrPort().Addr() {
		t.Skip("this needs two loopback addresses")
	}
	b.cfg.Listen = []string{a.named(b.addrPort().Addr().String())}
	var lookups atomic.Int64
	a.cfg.Peers = []string{a.named("all.test")}
	a.cfg.Resolver = resolverFunc(func(context.Context, string) ([]netip.Addr, error) {
		if lookups.Add(1) == 1 {
			return []netip.Addr{a.addrPort().Addr()}, nil
		}
		return []netip.Addr{a.addrPort().Addr(), b.addrPort().Addr()}, nil
	})
	a.start().logs(1, "level=WARN", "nothing listens there")
	b.start()
	a.settles("b:base")
}

func TestHostsThatListThemselvesAreNotWarned(t *testing.T) {
	t.Parallel()
	a, b := newSite(t, "a"), newSite(t, "b")
	key := writeFile(t, keyText("a"))
	a.cfg.KeyFile, b.cfg.KeyFile = key, key
	a.joining(1, a).start()
	b.joining(1, a, b).start().settles("a:base")
	for _, s := range []*site{a, b} {
		s.neverLogged("cannot link")
		s.diagnoses("ok: " + s.addr() + " is this node")
	}
}

func TestACopyThatDialsItsOriginalStops(t *testing.T) {
	t.Parallel()
	seed := newSite(t, "seed").start()
	for _, flag := range []string{joinFlag, peerFlag} {
		clone := newSite(t, "clone")
		must(t, os.CopyFS(clone.cfg.DataDir, os.DirFS(seed.cfg.DataDir)))
		if flag == joinFlag {
			clone.joining(3, seed)
		} else {
			clone.cfg.Peers = []string{seed.addr()}
		}
		select {
		case <-clone.start().Done():
		case <-time.After(loopback.Patience):
		}
		if !errors.Is(clone.Err(), overlay.ErrDuplicate) {
			t.Errorf("with %s the copy ended with %v", flag, clone.Err())
		}
	}
	seed.settles("")
}

func TestANodeWithAKeyOnLoopbackSaysThatNoHostCanDialIt(t *testing.T) {
	open := newSite(t, "open").with(func(c *Config) { c.Open = true }).start()
	open.logs(1, "level=WARN", "no other host can dial this node")
	open.diagnoses("warning: no other host can dial this node, as --listen")
	newSite(t, "local").start().neverLogged("no other host")
}
