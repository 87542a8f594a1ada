//go:build ignore

// Map is a replicated map. A line "KEY=VALUE" sets a key on every node, and "KEY" prints it.
//
//	go run map.go            # logs the address at which it listens
//	go run map.go ADDRESS    # of any member
package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/healnode/healnode/daemon"
)

var (
	mu sync.Mutex
	// Each entry is "TIME VALUE", and the greater wins. So the order of merges does not matter.
	entries = map[string]string{}
)

func snapshot(context.Context) ([]byte, error) {
	mu.Lock()
	defer mu.Unlock()
	return json.Marshal(entries)
}

// merge takes a neighbour's whole map, or the one entry of a broadcast.
func merge(_ context.Context, data []byte) (changed bool, err error) {
	var theirs map[string]string
	err = json.Unmarshal(data, &theirs)
	mu.Lock()
	defer mu.Unlock()
	for key, entry := range theirs {
		if entry > entries[key] {
			entries[key], changed = entry, true
		}
	}
	return changed, err
}

func main() {
	cfg, ctx := daemon.DefaultConfig(), context.Background()
	cfg.Network, cfg.InMemory, cfg.API, cfg.Listen, cfg.Join = "map", true, "", []string{"127.0.0.1:0"}, os.Args[1:]
	cfg.State = daemon.SharedState{Snapshot: snapshot, Merge: merge}
	cfg.Handlers = []daemon.Handler{{Handle: func(ctx context.Context, event daemon.Event) {
		if event.Payload != nil {
			merge(ctx, event.Data)
		}
	}}}
	node, err := daemon.Start(ctx, cfg)
	if err == nil {
		defer node.Leave(ctx)
		err = node.WaitJoined(ctx)
	}
	for lines := bufio.NewScanner(os.Stdin); err == nil && lines.Scan(); {
		key, value, set := strings.Cut(lines.Text(), "=")
		if set {
			entry, _ := json.Marshal(map[string]string{key: fmt.Sprint(time.Now().UnixNano(), " ", value)})
			merge(ctx, entry)
			err = node.Broadcast(ctx, "set", entry)
		}
		mu.Lock()
		_, value, _ = strings.Cut(entries[key], " ")
		mu.Unlock()
		fmt.Printf("%q\n", value)
	}
	if err != nil {
		log.Fatal(err)
	}
}
