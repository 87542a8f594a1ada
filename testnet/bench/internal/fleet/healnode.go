package fleet

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/check"
)

// Healnode embeds package daemon, with its defaults.
type Healnode struct {
	// Profile names the timings, if not the default ones.
	Profile string
	// Report is the checker's latest.
	Report check.Report

	nodes   []*daemon.Node
	overlay base.Overlay
	keyFile string

	mu      sync.Mutex
	mended  time.Time
	evicted map[protocol.ID]bool
}

func (h *Healnode) start(ctx context.Context, f *Fleet, node int) (err error) {
	if node == 0 {
		h.evicted = map[protocol.ID]bool{}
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
	config.DataDir, config.KeyFile, config.Listen = filepath.Join(f.dir, config.Name), h.keyFile, []string{f.network.listenAddr(node)}
	config.Advertise, config.Profile = []string{f.network.dialAddr(node)}, cmp.Or(h.Profile, config.Profile)
	for _, v := range f.Graph.Earlier(node) {
		config.Peers = append(config.Peers, f.network.dialAddr(v)+"/p2p/"+string(h.overlay.IDs[v]))
	}
	config.Handlers = []daemon.Handler{{
		Filter: daemon.Filter{Types: []overlay.EventType{overlay.MessageReceived}},
		Handle: func(_ context.Context, event daemon.Event) {
			if event.Payload != nil {
				f.deliver(node, event.Data)
			}
		},
	}, {
		Filter: daemon.Filter{Types: []overlay.EventType{overlay.PeerDead, overlay.RepairDone, overlay.LinkUp, overlay.LinkDown}},
		Handle: func(_ context.Context, event daemon.Event) { h.note(event) },
	}}
	id, err := daemon.Identity(config.DataDir)
	if err != nil {
		return err
	}
	started, err := daemon.Start(ctx, config)
	h.nodes, h.overlay.IDs = append(h.nodes, started), append(h.overlay.IDs, id)
	return err
}

func (h *Healnode) note(event daemon.Event) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if event.Time.After(h.mended) {
		h.mended = event.Time
	}
	if event.Type == overlay.PeerDead {
		h.evicted[event.Peer] = true
	}
}

// Mended returns when a node last ended a repair, or changed its links.
func (h *Healnode) Mended() time.Time {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.mended
}

// Evicted counts the nodes that another has ever given up for dead.
func (h *Healnode) Evicted() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return len(h.evicted)
}

// Links returns the overlay as it is now, in which the dead have no neighbours.
func (h *Healnode) Links(ctx context.Context) (base.Graph, error) {
	g := make(base.Graph, len(h.nodes))
	err := h.eachStatus(ctx, func(node int, status overlay.Status) error {
		for _, link := range status.Links {
			g[node] = append(g[node], slices.Index(h.overlay.IDs, link.ID))
		}
		return nil
	})
	return g, err
}

// Relayed counts the links that a relay carries.
func (h *Healnode) Relayed(ctx context.Context) (int, error) {
	ends := 0
	err := h.eachStatus(ctx, func(_ int, status overlay.Status) error {
		for _, link := range status.Links {
			if link.Via != "" {
				ends++
			}
		}
		return nil
	})
	return ends / 2, err
}

// AwaitRelays waits until the nodes from firstPrivate on know that they are private, and
// have the relays that they want.
func (h *Healnode) AwaitRelays(ctx context.Context, firstPrivate int) error {
	public := 0
	for node := range firstPrivate {
		if h.overlay.Alive(node) {
			public++
		}
	}
	return base.Await(ctx, base.Patience, func() error {
		return h.eachStatus(ctx, func(node int, s overlay.Status) error {
			if node >= firstPrivate && (s.Reachability != overlay.Private || len(s.Relay.Reservations) < min(2, public)) {
				return fmt.Errorf("the private node %d takes its reachability to be %s, and has %d relays", node, s.Reachability, len(s.Relay.Reservations))
			}
			return nil
		})
	})
}

// eachStatus visits the live nodes, until one visit fails.
func (h *Healnode) eachStatus(ctx context.Context, visit func(node int, status overlay.Status) error) error {
	for node := range h.nodes {
		if !h.overlay.Alive(node) {
			continue
		}
		status, err := h.nodes[node].Status(ctx)
		if err == nil {
			err = visit(node, status)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (h *Healnode) broadcast(ctx context.Context, node int, data []byte) error {
	return h.nodes[node].Broadcast(ctx, topic, data)
}

func (h *Healnode) stop(node int) error { return h.nodes[node].Close() }

func (h *Healnode) settled(ctx context.Context) (err error) {
	// The nodes of a fleet may die together.
	h.Report, err = h.overlay.Judge(ctx, check.Options{Overlapped: true})
	return err
}
