package daemon_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"log/slog"
	"os"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

// startNode starts a node on a free port of loopback, linked to peers.
func startNode(ctx context.Context, name string, peers ...*daemon.Node) (node *daemon.Node, stop func()) {
	dir, err := os.MkdirTemp("", "healnode-example-")
	check(err)
	cfg := daemon.DefaultConfig()
	cfg.Name, cfg.DataDir, cfg.Listen, cfg.API = name, dir, []string{"127.0.0.1:0"}, ""
	cfg.Logger = slog.New(slog.DiscardHandler)
	for _, peer := range peers {
		status, err := peer.Status(ctx)
		check(err)
		cfg.Peers = append(cfg.Peers, status.Addrs[0])
	}
	linked := make(chan struct{}, len(peers))
	cfg.Handlers = []daemon.Handler{{
		Filter: daemon.Filter{Types: []overlay.EventType{overlay.LinkUp}},
		Handle: func(ctx context.Context, _ daemon.Event) {
			select {
			case linked <- struct{}{}:
			case <-ctx.Done():
			}
		},
	}}

	node, err = daemon.Start(ctx, cfg)
	check(err)
	for range peers {
		<-linked
	}
	return node, func() {
		check(node.Leave(ctx))
		check(os.RemoveAll(dir))
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// The hub between two nodes crashes, and a broadcast still gets across.
func Example() {
	ctx := context.Background()
	hub, stopHub := startNode(ctx, "hub")
	defer stopHub()
	ann, stopAnn := startNode(ctx, "ann", hub)
	defer stopAnn()
	bob, stopBob := startNode(ctx, "bob", hub)
	defer stopBob()

	events, err := bob.SubscribeTo(ctx, daemon.Filter{Types: []overlay.EventType{overlay.MessageReceived}})
	check(err)
	defer events.Close()
	hear := func() {
		event, err := events.Next()
		check(err)
		if event.Type == overlay.Gap {
			log.Fatalf("%d messages were lost", event.Missed)
		}
		fmt.Printf("%s: %s\n", event.Topic, event.Data)
	}

	check(ann.Broadcast(ctx, "news", []byte("through the hub")))
	hear()
	check(hub.Close())
	check(ann.Broadcast(ctx, "news", []byte("around its grave")))
	hear()
	// Output:
	// news: through the hub
	// news: around its grave
}

func ExampleNode_Send() {
	ctx := context.Background()
	ann, stopAnn := startNode(ctx, "ann")
	defer stopAnn()
	bob, stopBob := startNode(ctx, "bob", ann)
	defer stopBob()

	target, err := bob.Send(ctx, "ann", "jobs", []byte("take job 7"))
	check(err)
	fmt.Println(target.Name, "has it")
	// Output: ann has it
}

func ExampleNode_Host() {
	ctx := context.Background()
	ann, stopAnn := startNode(ctx, "ann")
	defer stopAnn()
	bob, stopBob := startNode(ctx, "bob", ann)
	defer stopBob()

	ann.Host().SetStreamHandler("/example/greeting/1.0.0", func(s network.Stream) {
		defer s.Close()
		_, _ = io.WriteString(s, "hello from ann")
	})

	stream, err := bob.Host().NewStream(ctx, ann.Host().ID(), "/example/greeting/1.0.0")
	check(err)
	defer stream.Close()
	greeting, err := io.ReadAll(stream)
	check(err)
	fmt.Printf("%s\n", greeting)
	// Output: hello from ann
}
