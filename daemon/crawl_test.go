package daemon

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/overlay"
)

func TestCrawlSeesEveryNodeAndLeavesNoTrace(t *testing.T) {
	t.Parallel()
	a, b, c := startLine(t)
	census, err := Crawl(t.Context(), CrawlOptions{Entries: []string{loopback.FreeAddr(t), a.addr(), a.status().Addrs[0]}})
	must(t, err)
	got := lists.Map(census.Nodes, func(s overlay.Status) string { return s.Name + " " + links(s) })
	slices.Sort(got)
	if want := []string{"a b:base", "b a:base c:base", "c b:base"}; !slices.Equal(got, want) || len(census.Unreachable) > 0 {
		t.Errorf("got %q, and unreachable %v", got, census.Unreachable)
	}
	loopback.Eventually(t, func() error {
		if known, stored := b.discovery.Known(), b.host.Peerstore().Peers(); len(known) != 2 || len(stored) != 3 {
			return fmt.Errorf("b knows %v, and stores %v", known, stored)
		}
		return settledOnLinksOnly([]*site{a, b, c})
	})
}

func TestCrawlNamesWhatItCannotReach(t *testing.T) {
	t.Parallel()
	key := writeFile(t, keyText("a"))
	a := newSite(t, "a").with(func(c *Config) { c.KeyFile = key }).with(declining).start()
	newSite(t, "hidden", a).with(func(c *Config) { c.KeyFile, c.Advertise = key, []string{loopback.FreeAddr(t)} }).start()
	a.settles("hidden:base")

	census, err := Crawl(t.Context(), CrawlOptions{Entries: a.cfg.Listen, KeyFile: key})
	must(t, err)
	if u := census.Unreachable; len(census.Nodes) != 1 || len(u) != 1 || u[0].Name != "hidden" || !strings.Contains(u[0].Error, "nothing listens") {
		t.Errorf("got %+v", census)
	}
	_, err = Crawl(t.Context(), CrawlOptions{Entries: a.cfg.Listen})
	wantError(t, err, "wrong key")
	if _, err = Crawl(t.Context(), CrawlOptions{Entries: []string{"db:x"}}); !errors.Is(err, ErrInvalid) {
		t.Errorf("a bad entry gave %v", err)
	}
}
