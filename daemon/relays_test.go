package daemon

import (
	"fmt"
	"slices"
	"testing"

	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/overlay"
)

func declining(c *Config) { c.NoRelay = true }

// hidden has a node advertise an address at which nobody can dial it.
func (s *site) hidden() *site {
	s.cfg.Advertise = []string{loopback.FreeAddr(s.t)}
	return s
}

// reservesAt waits until the node is private, and has exactly these relays.
func (s *site) reservesAt(relays ...*site) {
	s.t.Helper()
	loopback.Eventually(s.t, func() error {
		status := s.status()
		held := status.Relay.Reservations
		lacks := func(relay *site) bool { return !slices.Contains(held, relay.status().ID) }
		if status.Reachability != overlay.Private || len(held) != len(relays) || slices.ContainsFunc(relays, lacks) {
			return fmt.Errorf("%s is %s, with the relays %v", s.cfg.Name, status.Reachability, held)
		}
		return nil
	})
}

func TestTwoNodesThatCannotBeDialledLinkThroughARelayAndThenDirectly(t *testing.T) {
	t.Parallel()
	relay := newSite(t, "relay").start()
	hub := newSite(t, "hub").with(declining).start()
	a, b := newSite(t, "a", hub, relay).hidden().start(), newSite(t, "b", hub, relay).hidden().start()
	a.reservesAt(relay)
	b.reservesAt(relay)
	if got := hub.status(); got.Reachability != overlay.Public || !got.Relay.Declined || len(got.Relay.Clients) > 0 {
		t.Errorf("the hub is %s, and relays as %+v", got.Reachability, got.Relay)
	}
	wantFinding(t, a.diagnose(), Warning, "reach it through relay alone")
	wantFinding(t, hub.diagnose(), Fine, "a answers at", "the relay "+relay.addr())

	hub.crash()
	a.settles("b:healing relay:base")
	loopback.Eventually(t, func() error {
		relayed := func(l overlay.LinkStatus) bool { return l.Via != "" }
		if slices.ContainsFunc(a.status().Links, relayed) || relay.status().Relay.Circuits > 0 {
			return fmt.Errorf("a has the links %+v, and the relay %+v", a.status().Links, relay.status().Relay)
		}
		return nil
	})
	if relay.Node.relay.Bytes() == 0 {
		t.Error("the relay has carried nothing")
	}
}

func TestARelayedAddressMustNameItsNode(t *testing.T) {
	id, err := Identity(t.TempDir())
	must(t, err)
	circuit := "/ip4/127.0.0.1/tcp/1/p2p/" + string(id) + "/p2p-circuit"
	for text, change := range map[string]func(*Config){
		"add /p2p/ID":             func(c *Config) { c.Peers = []string{circuit} },
		"write a relayed address": func(c *Config) { c.Join = []string{"/ip4/127.0.0.1/tcp/1/p2p-circuit/p2p/" + string(id)} },
		"only plain TCP":          func(c *Config) { c.Advertise = []string{circuit} },
	} {
		_, err := newSite(t, "a").with(change).cfg.Check(t.Context())
		wantError(t, err, text)
	}
}
