//go:build ignore

// Chat broadcasts each line that you type, and prints everyone's. Ctrl-D leaves.
//
//	go run chat.go -name ann -listen 127.0.0.1:7001
//	go run chat.go -name bob -join 127.0.0.1:7001
package main

import (
	"bufio"
	"context"
	"flag"
	"fmt"
	"log"
	"os"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

func main() {
	cfg := daemon.DefaultConfig()
	flag.StringVar(&cfg.Name, "name", cfg.Name, "your name")
	listen := flag.String("listen", "127.0.0.1:0", "where to listen")
	flag.Func("join", "the address of any member", func(addr string) error {
		cfg.Join = append(cfg.Join, addr)
		return nil
	})
	flag.Parse()
	cfg.Network, cfg.DataDir, cfg.Listen, cfg.API = "chat", "chat-"+cfg.Name, []string{*listen}, ""
	cfg.Handlers = []daemon.Handler{{Handle: show}}

	ctx := context.Background()
	node, err := daemon.Start(ctx, cfg)
	if err != nil {
		log.Fatal(err)
	}
	defer node.Leave(ctx)
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		if err := node.Broadcast(ctx, "chat", []byte(cfg.Name+": "+lines.Text())); err != nil {
			log.Print("not sent: ", err)
		}
	}
}

func show(_ context.Context, event daemon.Event) {
	switch event.Type {
	case overlay.MessageReceived:
		fmt.Printf("%q\n", event.Data) // quoted, so that nobody can steer your terminal
	case overlay.Gap:
		fmt.Println(event.Missed, "lines were lost")
	}
}
