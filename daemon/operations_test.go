package daemon

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/datadir"
	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/overlay"
)

// What happens to overlays in production. Two more cases are tested where they
// are handled: TestOperationsKilledDuringAWrite in datadir, and
// TestOperationsThousandsOfIdentities in discovery.

func TestOperationsBackAtAnotherAddress(t *testing.T) {
	t.Parallel()
	a, b, c := startLine(t)
	b.crash()
	a.settles("c:healing")

	// Only b's saved state leads back: a and c were given its old address.
	b.cfg.Listen = []string{loopback.FreeAddr(t)}
	b.start().settles("a:base c:base")
	for _, s := range []*site{a, c} {
		s.settles("b:base")
		s.neverLogged("peer-refused")
		if got, want := s.status().Links[0].Addrs, b.status().Addrs; !slices.Equal(got, want) {
			t.Errorf("%s has b at %v, want %v", s.cfg.Name, got, want)
		}
	}
}

func TestOperationsAnotherOverlayTakesADeadMembersAddress(t *testing.T) {
	t.Parallel()
	a, b, c := startLine(t)
	b.crash()
	a.settles("c:healing")

	stranger := newSite(t, "stranger").with(func(c *Config) { c.Network, c.Listen = "other", b.cfg.Listen }).start()
	a.warnsOnce("same --network")
	a.settles("c:healing")
	c.settles("a:healing")
	stranger.settles("")
	if known := stranger.discovery.Known(); len(known) > 0 {
		t.Errorf("the stranger has learnt of %v", known)
	}
}

func TestOperationsEveryJoinAddressDownAtStart(t *testing.T) {
	t.Parallel()
	never, entry := newSite(t, "never"), newSite(t, "entry")
	joiner := newSite(t, "joiner").joining(1, never, entry).start()
	joiner.warnsOnce(entry.addr() + ": unreachable")
	entry.start()
	joiner.settles("entry:base")
}

func TestOperationsEveryJoinAddressDownLater(t *testing.T) {
	t.Parallel()
	entry := newSite(t, "entry").start()
	member := newSite(t, "member", entry).start()
	member.settles("entry:base")
	joiner := newSite(t, "joiner").joining(2, entry).start()
	joiner.settles("entry:base member:base")
	member.settles("entry:base joiner:base")

	entry.crash()
	joiner.settles("member:base+healing")
	joiner.crash()
	member.settles("")
	joiner.start()
	loopback.Eventually(t, func() error {
		if got := links(joiner.status()); !strings.HasPrefix(got, "member:base") {
			return fmt.Errorf("the joiner has links %q", got)
		}
		return nil
	})
}

func TestOperationsRestartWithEveryNeighbourAndJoinAddressDead(t *testing.T) {
	if testing.Short() {
		t.Skip("this waits out real timeouts")
	}
	t.Parallel()
	entry := newSite(t, "entry").start()
	joiner := newSite(t, "joiner").joining(1, entry).start()
	joiner.settles("entry:base")
	far := newSite(t, "far", entry).start()
	far.settles("entry:base")

	joiner.crash()
	entry.settles("far:base")
	entry.crash()
	far.settles("")
	joiner.start()
	loopback.Eventually(t, func() error {
		if got := links(joiner.status()); !strings.HasPrefix(got, "far:") {
			return fmt.Errorf("the joiner has links %q", got)
		}
		return nil
	})
}

func TestOperationsNameDoesNotResolveYetOrMoves(t *testing.T) {
	t.Parallel()
	first := newSite(t, "first").start()
	_, port, _ := net.SplitHostPort(first.addr())
	dns := new(loopback.Resolver)
	a := newSite(t, "a").with(func(c *Config) { c.Peers, c.Resolver = []string{"db.test:" + port}, dns }).start()
	a.warnsOnce("does not resolve")
	dns.Point("db.test", first.addr())
	a.settles("first:base")

	first.crash()
	a.settles("")
	ip, _, _ := net.SplitHostPort(loopback.FreeAddr(t))
	second := newSite(t, "second").with(func(c *Config) { c.Listen = []string{net.JoinHostPort(ip, port)} }).start()
	dns.Point("db.test", second.addr())
	a.settles("second:base")
}

func TestOperationsPortForwarding(t *testing.T) {
	t.Parallel()
	b, public := newSite(t, "b").with(declining).start(), loopback.FreeAddr(t)
	a := newSite(t, "a", b).with(func(c *Config) { c.Advertise = []string{public} }).start()
	b.settles("a:base")
	want := address.Usable(a.cfg.Advertise)[0].String() + "/p2p/" + string(a.status().ID)
	if got := b.status().Links[0].Addrs; !slices.Equal(got, []string{want}) {
		t.Errorf("b has a at %v, want %s", got, want)
	}

	forwarded := make(chan struct{}, 1)
	loopback.Serve(t, public, func(outside net.Conn) {
		inside, err := net.Dial("tcp", a.addr())
		if err != nil {
			return
		}
		defer inside.Close()
		select {
		case forwarded <- struct{}{}:
		default:
		}
		go func() { _, _ = io.Copy(outside, inside); _ = outside.Close() }()
		_, _ = io.Copy(inside, outside)
	})
	newSite(t, "c").joining(2, b).start().settles("a:base b:base")
	if len(forwarded) == 0 {
		t.Error("c reached a, but not at the advertised address")
	}
}

func TestOperationsClonedDataDirectory(t *testing.T) {
	t.Parallel()
	a, b, _ := startLine(t)
	clone := newSite(t, "clone", b)
	for _, name := range []string{"identity", "state.json"} {
		data, err := os.ReadFile(filepath.Join(a.cfg.DataDir, name))
		must(t, err)
		must(t, os.WriteFile(filepath.Join(clone.cfg.DataDir, name), data, 0o600))
	}
	clone.start()
	loopback.Eventually(t, func() error {
		if !errors.Is(clone.Err(), overlay.ErrDuplicate) {
			return fmt.Errorf("the clone's error is %w", clone.Err())
		}
		return nil
	})
	wantError(t, clone.Err(), "was cloned; delete this copy")

	a.settles("b:base")
	b.settles("a:base c:base")
	a.neverLogged("link-down")
	b.neverLogged("link-down")
	b.crash()
	a.settles("c:healing")
}

// A test cannot set the clock back, but files from the future are the same
// thing to a node that restarts.
func TestOperationsWallClockBehindAtRestart(t *testing.T) {
	t.Parallel()
	a, b, _ := startLine(t)
	b.crash()
	path := filepath.Join(b.cfg.DataDir, "state.json")
	future := time.Now().AddDate(10, 0, 0)
	must(t, os.Chtimes(path, future, future))
	saved, err := os.ReadFile(path)
	must(t, err)
	for _, today := range []string{time.Now().Format("2006-01"), fmt.Sprint(": ", time.Now().Unix()/1e6)} {
		if strings.Contains(string(saved), today) {
			t.Errorf("the saved state holds the time, %q:\n%s", today, saved)
		}
	}

	b.start().settles("a:base c:base")
	a.settles("b:base")
	if got := b.status().Incarnation; got != 2 {
		t.Errorf("the incarnation after one restart is %d", got)
	}
}

func TestOperationsDiskFullThenFreed(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("there is no /dev/full to stand for a full disk")
	}
	b := newSite(t, "b").start()
	a := newSite(t, "a", b)
	_, err := Identity(a.cfg.DataDir)
	must(t, err)
	draft := filepath.Join(a.cfg.DataDir, "state.json.new")
	must(t, os.Symlink("/dev/full", draft))

	a.start()
	c := newSite(t, "c", b).start()
	b.settles("a:base c:base")
	c.settles("b:base")
	a.settles("b:base")
	b.crash()
	a.settles("c:healing")
	if warnings := a.lines("level=WARN", "cannot save", "no space left"); len(warnings) != 1 {
		t.Errorf("got warnings %q, want one", warnings)
	}

	must(t, os.Remove(draft))
	a.logs(1, "saved again")
	saved, err := os.ReadFile(filepath.Join(a.cfg.DataDir, "state.json"))
	if err != nil || !strings.Contains(string(saved), `"name": "b"`) {
		t.Errorf("the base edge to b was not saved: %v\n%s", err, saved)
	}
}

func TestOperationsShortLivedIdentitiesLeaveNoSavedEdges(t *testing.T) {
	t.Parallel()
	hub := newSite(t, "hub").with(func(c *Config) { c.ForgetAfter = time.Second }).start()
	const visitors = 20
	for i := range visitors {
		visitor := newSite(t, fmt.Sprint("v", i), hub).start()
		hub.logs(1, "link-up", "name="+visitor.cfg.Name+" ")
		visitor.logs(1, "link-up")
		visitor.crash()
	}
	loopback.Eventually(t, func() error {
		if status := hub.status(); len(status.DeadEdges)+len(status.Links) > 0 {
			return fmt.Errorf("the hub has %d dead edges, and links %q", len(status.DeadEdges), links(status))
		}
		return nil
	})
	hub.crash()

	dir, err := datadir.Open(hub.cfg.DataDir)
	must(t, err)
	defer dir.Close()
	if saved, err := dir.Load(); err != nil || len(saved.Overlay.Edges) > 0 || saved.Overlay.Forgotten == 0 {
		t.Errorf("the saved state is %+v; error %v", saved.Overlay, err)
	}
}
