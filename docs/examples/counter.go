//go:build ignore

// Counter is a count that all nodes share. Each line of input adds one.
//
//	go run counter.go ann 127.0.0.1:7001
//	go run counter.go bob 127.0.0.1:7002 127.0.0.1:7001
//
// Every node gets each increment exactly once, so plain addition is enough for
// all that were started before the first to agree, whichever nodes die.
package main

import (
	"bufio"
	"context"
	"fmt"
	"log"
	"os"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

func main() {
	if len(os.Args) < 3 {
		log.Fatal("usage: counter NAME LISTEN [PEER...]")
	}
	cfg := daemon.DefaultConfig()
	cfg.Name, cfg.Listen, cfg.Peers = os.Args[1], os.Args[2:3], os.Args[3:]
	cfg.Network, cfg.DataDir, cfg.API = "counter", "counter-"+cfg.Name, ""

	count := 0
	cfg.Handlers = []daemon.Handler{{
		Filter: daemon.Filter{Types: []overlay.EventType{overlay.MessageReceived}, Topics: []string{"add"}},
		Handle: func(_ context.Context, event daemon.Event) {
			if event.Type == overlay.Gap {
				log.Fatalf("%d increments were lost, so the count is wrong", event.Missed)
			}
			count++
			fmt.Println(count)
		},
	}}

	ctx := context.Background()
	node, err := daemon.Start(ctx, cfg)
	if err != nil {
		log.Fatal(err)
	}
	defer node.Leave(ctx)
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		if err := node.Broadcast(ctx, "add", nil); err != nil {
			log.Print("not counted: ", err)
		}
	}
}
