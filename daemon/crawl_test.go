package daemon

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

func TestCrawlSeesEveryNodeAndLeavesNoTrace(t *testing.T) {
	t.Parallel()
	a, b, c := startLine(t)
	census, err := Crawl(t.Context(), CrawlOptions{Entries: []string{loopback.FreeAddr(t), a.addr(), a.status().Addrs[0]}})
	must(t, err)
	got := each(census.Nodes, func(s overlay.Status) string { return s.Name + " " + links(s) })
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
	a := newSite(t, "a").with(func(c *Config) { c.KeyFile = key }).start()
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

func TestEveryFieldOfAStatusCrossesTheWire(t *testing.T) {
	ids, addrs := []protocol.ID{"x"}, []string{"/ip4/127.0.0.1/tcp/1"}
	want := overlay.Status{
		ID: "a", Name: "b", Incarnation: 1, Network: "c", Protocol: "d", Settled: true, Addrs: addrs, Leader: "e",
		ForgottenEdges: 2, MaxTrees: 3,
		Links: []overlay.LinkStatus{
			{ID: "f", Name: "g", Kinds: []overlay.Kind{overlay.Base}, State: overlay.Up, Neighbors: ids, Addrs: addrs},
		},
		DeadEdges: []overlay.DeadEdge{{ID: "h", Name: "i"}},
		Places:    []healing.Place{{Number: 4, State: "j", Height: 5, Top: true, Open: true, Links: ids}},
		Tree: &healing.Tree{
			Epoch: 6, Protected: true, Depth: 7, Ancestors: []healing.Ancestor{{ID: "k", Incarnation: 8}}, Widest: 9, Carried: 10,
		},
	}
	for _, part := range []any{want, want.Links[0], want.DeadEdges[0], want.Places[0], *want.Tree, want.Tree.Ancestors[0]} {
		for field, value := range reflect.ValueOf(part).Fields() {
			if value.IsZero() {
				t.Errorf("%T has a new field, %s: add it here and to status.proto", part, field.Name)
			}
		}
	}
	body, err := proto.Marshal(statusToProto(want))
	must(t, err)
	var m pb.Status
	must(t, proto.Unmarshal(body, &m))
	if diff := cmp.Diff(want, statusFromProto(&m)); diff != "" {
		t.Error(diff)
	}
}
