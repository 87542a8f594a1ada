package watch

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon"
)

func TestTheViewListsAMemberThatItCannotDial(t *testing.T) {
	start := func(name string, change func(*daemon.Config)) (addr string) {
		cfg := daemon.DefaultConfig()
		cfg.Name, cfg.DataDir, cfg.API, cfg.Listen = name, t.TempDir(), "", []string{"127.0.0.1:0"}
		cfg.Logger = slog.New(slog.DiscardHandler)
		change(&cfg)
		node, err := daemon.Start(t.Context(), cfg)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = node.Close() })
		status, err := node.Status(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		return status.Addrs[0]
	}
	entry := start("entry", func(cfg *daemon.Config) { cfg.NoRelay = true })
	start("hidden", func(cfg *daemon.Config) {
		// The entry's address leads to another identity, so every dial to this node fails.
		taken, _, _ := strings.Cut(entry, "/p2p/")
		cfg.Peers, cfg.Advertise, cfg.Tags = []string{entry}, []string{taken}, map[string]string{"rack": "r1"}
	})
	view, err := Start(Options{Entries: []string{entry}, Listen: "127.0.0.1:0", Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	defer view.Close()

	for deadline, listed := time.Now().Add(time.Minute), false; !listed; time.Sleep(tick) {
		if time.Now().After(deadline) {
			t.Fatal("the view has no live, undialled node with the tag")
		}
		view.board.with(func(p *picture) {
			for _, n := range p.nodes {
				listed = listed || n.listedAlive() && !n.answers() && n.listing.Tags["rack"] == "r1"
			}
		})
	}
}
