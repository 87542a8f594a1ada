package fleet

import (
	"context"
	"log/slog"
	"path/filepath"
	"strconv"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/check"
)

// Healnode embeds package daemon, with its defaults.
type Healnode struct {
	// Report is the checker's latest.
	Report check.Report

	nodes   []*daemon.Node
	overlay base.Overlay
	keyFile string
}

func (h *Healnode) start(ctx context.Context, f *Fleet, node int) (err error) {
	if node == 0 {
		h.overlay = base.Overlay{
			Graph: f.Graph,
			Alive: func(node int) bool { return f.alive[node] },
			Ask:   func(ctx context.Context, node int) (overlay.Status, error) { return h.nodes[node].Status(ctx) },
		}
		if h.keyFile, err = f.key.Save(f.dir); err != nil {
			return err
		}
	}
	config := daemon.DefaultConfig()
	config.Name, config.API, config.Logger = strconv.Itoa(node), "", slog.New(slog.DiscardHandler)
	config.DataDir, config.KeyFile, config.Listen = filepath.Join(f.dir, config.Name), h.keyFile, []string{addr(node)}
	for _, v := range f.Graph.Earlier(node) {
		config.Peers = append(config.Peers, addr(v)+"/p2p/"+string(h.overlay.IDs[v]))
	}
	config.Handlers = []daemon.Handler{{
		Filter: daemon.Filter{Types: []overlay.EventType{overlay.MessageReceived}},
		Handle: func(_ context.Context, event daemon.Event) {
			if event.Payload != nil {
				f.deliver(node, event.Data)
			}
		},
	}}
	id, err := daemon.Identity(config.DataDir)
	if err != nil {
		return err
	}
	started, err := daemon.Start(ctx, config)
	h.nodes, h.overlay.IDs = append(h.nodes, started), append(h.overlay.IDs, id)
	return err
}

func (h *Healnode) broadcast(ctx context.Context, node int, data []byte) error {
	return h.nodes[node].Broadcast(ctx, topic, data)
}

func (h *Healnode) stop(node int) error { return h.nodes[node].Close() }

func (h *Healnode) settled(ctx context.Context) (err error) {
	// Nodes of a fleet die together, if at all.
	h.Report, err = h.overlay.Judge(ctx, check.Options{Overlapped: true})
	return err
}
