// Package fleet runs healnode, GossipSub or bare streams as libp2p hosts in this
// process, one for each node of a graph, and counts what becomes of their
// broadcasts.
package fleet

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/bench/internal/kernel"
)

const topic = "bench"

// Library is a contestant. Each serves one Fleet.
type Library interface {
	// start starts the next node, and has it dial its earlier neighbours.
	start(ctx context.Context, f *Fleet, node int) error
	broadcast(ctx context.Context, node int, data []byte) error
	// stop ends a node without a word to its peers.
	stop(node int) error
	// settled returns nil if the library has nothing under way that it can tell of.
	settled(ctx context.Context) error
}

// Fleet is a set of hosts.
type Fleet struct {
	Graph base.Graph

	library Library
	dir     string
	key     base.Key
	alive   []bool
	network Network

	receiver atomic.Pointer[receiver]
	loads    uint32
}

// Start starts the nodes in turn, and returns once they have settled.
func Start(ctx context.Context, g base.Graph, network Network, library Library, dir string) (*Fleet, error) {
	f := &Fleet{Graph: g, network: network, library: library, dir: dir, key: base.NewKey()}
	for node := range g {
		if err := library.start(ctx, f, node); err != nil {
			return nil, errors.Join(fmt.Errorf("cannot start node %d: %w", node, err), f.Close())
		}
		f.alive = append(f.alive, true)
	}
	if err := f.Settle(ctx); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// Settle waits until the library has nothing under way.
func (f *Fleet) Settle(ctx context.Context) error {
	// All hosts share the cores, so the time follows their number.
	patience := max(base.Patience, time.Duration(len(f.Graph))*time.Second)
	return base.Await(ctx, patience, func() error { return f.library.settled(ctx) })
}

// Steady waits until the connections have stayed within 1 % for some time. Peer
// exchange adds them for a while, and does not say when it is done.
func (f *Fleet) Steady(ctx context.Context, quiet time.Duration) error {
	level, since := 0, time.Now()
	return base.Await(ctx, base.Patience, func() error {
		now, err := f.Connections()
		if err != nil {
			return err
		}
		if 100*max(now-level, level-now) > level {
			level, since = now, time.Now()
		}
		if time.Since(since) < quiet {
			return errors.New("connections keep coming and going")
		}
		return nil
	})
}

// Connections counts the TCP connections between the hosts.
func (f *Fleet) Connections() (int, error) {
	usage, err := kernel.UsageOf(os.Getpid())
	return usage.Sockets / 2, err
}

// Kill stops nodes all at once.
func (f *Fleet) Kill(nodes ...int) error {
	failures := make([]error, len(nodes))
	var stopping sync.WaitGroup
	for i, node := range nodes {
		if f.alive[node] {
			f.alive[node] = false
			stopping.Go(func() { failures[i] = f.library.stop(node) })
		}
	}
	stopping.Wait()
	return errors.Join(failures...)
}

// Close stops all nodes.
func (f *Fleet) Close() error { return f.Kill(f.survivors()...) }

func (f *Fleet) survivors() (nodes []int) {
	for node, alive := range f.alive {
		if alive {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

// receiver takes the messages of one load.
type receiver struct {
	id   uint32
	size int
	note func(node int, data []byte)
}

// receive hands note every message of that size which starts with id, until stop.
// Stragglers of an earlier load have another id.
func (f *Fleet) receive(size int, note func(node int, data []byte)) (id uint32, stop func()) {
	f.loads++
	f.receiver.Store(&receiver{f.loads, size, note})
	return f.loads, func() { f.receiver.Store(nil) }
}

// deliver is what a library calls with each message that it hands to a node.
func (f *Fleet) deliver(node int, data []byte) {
	if r := f.receiver.Load(); r != nil && len(data) == r.size && binary.BigEndian.Uint32(data) == r.id {
		r.note(node, data)
	}
}
