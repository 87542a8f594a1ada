package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/overlay"
)

// awaitCensus waits until exactly the nodes with these names answer.
func awaitCensus(t *testing.T, take func(context.Context) (Census, error), want string) (census Census) {
	t.Helper()
	loopback.Eventually(t, func() (err error) {
		census, err = take(t.Context())
		names := lists.Map(census.Nodes, func(s overlay.Status) string { return s.Name })
		if slices.Sort(names); err == nil && (strings.Join(names, " ") != want || len(census.Unreachable) > 0) {
			err = fmt.Errorf("%v answer and %v do not, want %s", names, census.Unreachable, want)
		}
		return err
	})
	return census
}

func TestACensusReachesMembersThatCannotBeDialled(t *testing.T) {
	t.Parallel()
	key := writeFile(t, keyText("a"))
	keyed := func(c *Config) { c.KeyFile = key }
	a := newSite(t, "a").with(keyed).with(declining).with(withAPI).start()
	b := newSite(t, "b", a).with(keyed).with(declining).start()
	newSite(t, "hidden", b).with(keyed).with(func(c *Config) {
		c.Advertise, c.Tags = []string{loopback.FreeAddr(t)}, map[string]string{"rack": "r1"}
	}).start()

	crawl := func(ctx context.Context) (Census, error) {
		return Crawl(ctx, CrawlOptions{Entries: []string{loopback.FreeAddr(t), a.addr()}, KeyFile: key, Members: true})
	}
	for _, take := range []func(context.Context) (Census, error){NewClient(a.API()).Census, crawl} {
		list := awaitCensus(t, take, "a b hidden").List
		if list == nil || len(list.Members) != 3 || list.Members[2].Tags["rack"] != "r1" || len(list.Members[2].Addrs) != 1 {
			t.Errorf("the member list is %+v", list)
		}
	}
}

func TestACensusDialsNodesThatKeepNoList(t *testing.T) {
	t.Parallel()
	listless := func(c *Config) { c.NoMembers = true }
	a := newSite(t, "a").start()
	b := newSite(t, "b", a).with(listless).start()
	newSite(t, "c", b).with(listless).start()

	if list := awaitCensus(t, a.Census, "a b c").List; list == nil || list.Complete {
		t.Errorf("a's list is %+v, want one that is incomplete", list)
	}
	crawl := func(ctx context.Context) (Census, error) {
		return Crawl(ctx, CrawlOptions{Entries: b.cfg.Listen, Members: true})
	}
	for _, take := range []func(context.Context) (Census, error){b.Census, crawl} {
		if list := awaitCensus(t, take, "a b c").List; list != nil {
			t.Errorf("b keeps no list, and gave %+v", list)
		}
	}
}

func TestAClientTellsADaemonThatIsTooOld(t *testing.T) {
	t.Parallel()
	old := http.NewServeMux()
	old.HandleFunc("POST /v1/leave", func(http.ResponseWriter, *http.Request) { t.Error("it was told to leave, and cannot retire") })
	server := httptest.NewServer(old)
	defer server.Close()
	client := NewClient(server.URL)
	_, err := client.Census(t.Context())
	for _, err := range []error{err, client.LeaveAndRetire(t.Context())} {
		if !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("got %v", err)
		}
	}
}
