package daemon

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// startLine starts a - b - c, and waits for it to settle.
func startLine(t *testing.T) (a, b, c *site) {
	t.Helper()
	b = newSite(t, "b").start()
	a, c = newSite(t, "a", b).start(), newSite(t, "c", b).start()
	b.settles("a:base c:base")
	a.settles("b:base")
	c.settles("b:base")
	return a, b, c
}

func TestLinksInAnyStartOrder(t *testing.T) {
	t.Parallel()
	for _, order := range []string{"abc", "acb", "bac", "bca", "cab", "cba"} {
		t.Run(order, func(t *testing.T) {
			t.Parallel()
			a := newSite(t, "a")
			b := newSite(t, "b", a)
			c := newSite(t, "c", b)
			a.cfg.Peers = []string{b.addr(), a.addr()} // both ends, and itself as in a shared file
			for _, name := range order {
				map[rune]*site{'a': a, 'b': b, 'c': c}[name].start()
			}
			a.settles("b:base")
			b.settles("a:base c:base")
			c.settles("b:base")
		})
	}
}

func TestCrashIsHealedAndUndone(t *testing.T) {
	t.Parallel()
	a, b, c := startLine(t)
	b.crash()
	a.settles("c:healing")
	c.settles("a:healing")

	b.start().settles("a:base c:base")
	a.settles("b:base")
	if got := b.status().Incarnation; got != 2 {
		t.Errorf("the incarnation after one restart is %d", got)
	}
}

func TestLeaveIsNoDeath(t *testing.T) {
	t.Parallel()
	a, b, _ := startLine(t)
	must(t, b.Leave(t.Context()))
	a.settles("c:healing")
	a.logs(1, "peer-left", "name=b")
	a.neverLogged("peer-dead")
	if _, err := b.Status(t.Context()); !errors.Is(err, ErrStopped) {
		t.Errorf("Status after Leave: %v", err)
	}
}

func TestCrowdJoinsThroughTheDHTAndKeepsOnlyLinks(t *testing.T) {
	entry := newSite(t, "entry").start()
	sites := []*site{entry}
	for i := range 9 {
		sites = append(sites, newSite(t, fmt.Sprint("n", i)).joining(2, entry).start())
	}
	loopback.Eventually(t, func() error {
		census, err := Crawl(t.Context(), CrawlOptions{Entries: []string{entry.addr()}})
		if err != nil || len(census.Nodes) != len(sites) {
			return fmt.Errorf("the overlay has %d nodes; error %w", len(census.Nodes), err)
		}
		return settledOnLinksOnly(sites)
	})

	late := newSite(t, "late").joining(3, entry).start()
	loopback.Eventually(t, func() error {
		if got := links(late.status()); strings.Count(got, ":base") != 3 {
			return fmt.Errorf("a node of degree 3 has links %q", got)
		}
		return settledOnLinksOnly(append(sites, late))
	})
}

// settledOnLinksOnly counts each connection and each link at both ends.
func settledOnLinksOnly(sites []*site) error {
	links, conns := 0, 0
	for _, s := range sites {
		status := s.status()
		if !status.Settled {
			return fmt.Errorf("%s has not settled", status.Name)
		}
		links, conns = links+len(status.Links), conns+2*len(s.host.Network().Conns())
	}
	if links != conns {
		return fmt.Errorf("%d connections carry %d links", conns/2, links/2)
	}
	return nil
}

func TestStrangersAreRefusedWithOneWarning(t *testing.T) {
	t.Parallel()
	key, otherKey := writeFile(t, keyText("a")), writeFile(t, keyText("b"))
	for name, test := range map[string]struct {
		change func(*Config)
		want   string
	}{
		"wrong key":     {func(c *Config) { c.KeyFile = otherKey }, "wrong key"},
		"no key":        {func(c *Config) { c.KeyFile = "" }, "wrong key"},
		"wrong network": {func(c *Config) { c.Network = "other" }, "same --network"},
		"wrong identity": {func(c *Config) {
			c.Peers[0] = address.Usable(c.Peers)[0].String() + "/p2p/12D3KooWHbpgVvVBHozQpJeWzydUQQnpcXTyAYxhWbk8X8RUC3Zo"
		}, "wrong identity"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			keyed := func(c *Config) { c.KeyFile = key }
			home := newSite(t, "home").with(keyed).start()
			stranger := newSite(t, "stranger", home).with(keyed).with(test.change).start()
			stranger.warnsOnce(test.want)
			newSite(t, "friend", home).with(keyed).start()
			home.settles("friend:base")
			stranger.settles("")
		})
	}
}

func TestWrongProtocolIsRefusedWithOneWarning(t *testing.T) {
	t.Parallel()
	home := newSite(t, "home").start()
	stranger := newSite(t, "stranger", home)
	p, err := stranger.cfg.plan(t.Context())
	must(t, err)
	p.Protocol, p.core.Protocol.Name = "other", "other"
	stranger.Node, err = p.start()
	must(t, err)
	defer stranger.Close()

	stranger.warnsOnce("same --protocol")
	home.warnsOnce("same --protocol")
	home.settles("")
}

func TestBadFramesEndOnlyTheirStream(t *testing.T) {
	t.Parallel()
	a, b, _ := startLine(t)
	key, _, err := crypto.GenerateEd25519Key(nil)
	must(t, err)
	host, err := transport.New(transport.Options{Identity: key, Grace: loopback.Patience})
	must(t, err)
	defer host.Close()
	conn, err := host.Dial(t.Context(), "", address.Usable(b.cfg.Listen))
	must(t, err)
	defer conn.Close()

	// One connection carries both, so the second shows that it outlived the first.
	for want, frame := range map[string]string{
		"malformed message": "\x03\xff\xff\xff",
		"frame too large":   "\xff\xff\xff\xff\x0f",
	} {
		stream, err := conn.Open(t.Context(), protocol.LinkStream)
		must(t, err)
		_, err = io.WriteString(stream, frame)
		must(t, err)
		if _, err := io.ReadAll(stream); err == nil {
			t.Errorf("%s: the stream was not reset", want)
		}
		b.logs(1, "level=WARN", want)
	}
	b.settles("a:base c:base")
	a.neverLogged(string(overlay.LinkDown))
}
