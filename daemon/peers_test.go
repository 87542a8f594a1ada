package daemon

import (
	"errors"
	"net"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/overlay"
)

func TestPeersAreAddedAndRemovedWithoutASplit(t *testing.T) {
	if testing.Short() {
		t.Skip("this waits out real timeouts")
	}
	t.Parallel()
	a := newSite(t, "a").with(withAPI).start()
	b := newSite(t, "b", a).start()
	c := newSite(t, "c", b).start()
	b.settles("a:base c:base")
	client := NewClient(a.API())

	if err := client.RemovePeer(t.Context(), "b"); !errors.Is(err, overlay.ErrOnlyPath) {
		t.Errorf("removing the only path gives %v", err)
	}
	if err := client.RemovePeer(t.Context(), "c"); !errors.Is(err, overlay.ErrNoEdge) {
		t.Errorf("removing no edge gives %v", err)
	}
	added, err := client.AddPeer(t.Context(), c.addr())
	if want := (AddedPeer{ID: c.status().ID, Name: "c", Linked: true}); err != nil || added != want {
		t.Fatalf("got %+v, %v", added, err)
	}
	// The far end declared this edge, and must not bring it back.
	must(t, client.RemovePeer(t.Context(), "b"))
	a.settles("c:base")
	b.settles("c:base")
	for _, s := range []*site{a, b, c} {
		s.neverLogged("peer-dead")
		s.neverLogged("bridge")
	}

	a.crash()
	c.settles("b:base")
	a.start().settles("c:base")
}

func TestAnAbsentPeerIsDialledUntilItComesOrIsRemoved(t *testing.T) {
	t.Parallel()
	a, late, never := newSite(t, "a").start(), newSite(t, "late"), newSite(t, "never")
	for _, absent := range []*site{late, never} {
		added, err := a.AddPeer(t.Context(), absent.addr())
		if err != nil || added.Linked || !strings.Contains(added.Cause, "nothing listens") {
			t.Errorf("got %+v, %v", added, err)
		}
		a.warnsOnce(absent.addr() + ": unreachable")
	}
	must(t, a.RemovePeer(t.Context(), never.addr()))
	wantError(t, a.RemovePeer(t.Context(), never.addr()), "no such base edge")
	late.start()
	a.settles("late:base")
}

func TestAPeerThatCouldNeverLinkIsRefused(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").with(withAPI).start()
	for addr, want := range map[string]string{
		"":       "write host:port",
		"db:x":   "port must be a number",
		a.addr(): "own identity",
		newSite(t, "b").with(func(c *Config) { c.Network = "other" }).start().addr(): "same --network",
	} {
		_, err := NewClient(a.API()).AddPeer(t.Context(), addr)
		if wantError(t, err, want); !errors.Is(err, ErrInvalid) {
			t.Errorf("%v is not bad input", err)
		}
	}
	a.neverLogged("base edge added")
}

func TestSetPeersLinksBeforeItRemoves(t *testing.T) {
	if testing.Short() {
		t.Skip("this waits out real timeouts")
	}
	t.Parallel()
	a, b, c := startLine(t)
	d := newSite(t, "d", a).start()
	d.settles("a:base")
	_, err := d.AddPeer(t.Context(), b.addr())
	must(t, err)
	must(t, d.SetPeers(t.Context(), []string{c.addr()}))
	d.settles("b:base c:base") // the edge to b was never the list's
	must(t, d.RemovePeer(t.Context(), "b"))

	must(t, d.SetPeers(t.Context(), []string{a.addr()}))
	d.settles("a:base")

	if err := d.SetPeers(t.Context(), []string{b.addr(), "db:x"}); !errors.Is(err, ErrInvalid) {
		t.Errorf("a bad address gives %v", err)
	}
	if err := d.SetPeers(t.Context(), []string{loopback.FreeAddr(t)}); !errors.Is(err, overlay.ErrOnlyPath) {
		t.Errorf("replacing the only path by an absent peer gives %v", err)
	}
	d.settles("a:base")
	must(t, d.SetPeers(t.Context(), []string{b.addr()}))
	d.settles("b:base")
	d.neverLogged("bridge")
}

func TestSetPeersKeepsAnEdgeWhoseAddressIsOnlyRespelt(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").start()
	b := newSite(t, "b", a).start()
	dns := new(loopback.Resolver)
	dns.Point("a.test", a.addr())
	_, port, _ := net.SplitHostPort(a.addr())
	c := newSite(t, "c", a, b).with(func(c *Config) { c.Resolver = dns }).start()
	c.settles("a:base b:base")

	must(t, c.SetPeers(t.Context(), []string{"a.test:" + port, b.addr()}))
	c.settles("a:base b:base")
	c.neverLogged("link-down")
	c.neverLogged("removed")
}
