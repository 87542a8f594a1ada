// Package daemontest starts a cluster of real nodes inside a test.
package daemontest

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon"
)

// patience is how long a cluster may take to do what takes a moment on an idle host.
const patience = time.Minute

// Cluster is an overlay on loopback, whose nodes store nothing and stop with the test.
type Cluster struct {
	// Nodes are in the order of their start, and include those that have stopped.
	Nodes []*daemon.Node

	t         testing.TB
	network   string
	configure func(i int, cfg *daemon.Config)
}

// Start returns once size nodes, named node-0 and up, have joined and list each other. Unless
// it is nil, configure may change each node's settings, such as its tags and handlers.
// Warnings go to the test's log.
func Start(t testing.TB, size int, configure func(i int, cfg *daemon.Config)) *Cluster {
	t.Helper()
	c := &Cluster{t: t, network: "test-" + rand.Text(), configure: configure}
	for range size {
		c.Add()
	}
	return c
}

// Add starts one more node, and returns once it has joined and all running nodes list it.
func (c *Cluster) Add() *daemon.Node {
	c.t.Helper()
	ctx, cancel := context.WithTimeout(c.t.Context(), patience)
	defer cancel()
	cfg := daemon.DefaultConfig()
	cfg.Name, cfg.Network = fmt.Sprint("node-", len(c.Nodes)), c.network
	cfg.InMemory, cfg.Listen, cfg.API = true, []string{"127.0.0.1:0"}, ""
	cfg.Logger = slog.New(slog.NewTextHandler(c.t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})).With("node", cfg.Name)
	for _, member := range c.Nodes {
		if status, err := member.Status(ctx); err == nil {
			cfg.Join = status.Addrs
			break
		}
	}
	if c.configure != nil {
		c.configure(len(c.Nodes), &cfg)
	}

	node, err := daemon.Start(ctx, cfg)
	if err == nil {
		c.t.Cleanup(func() { _ = node.Close() })
		c.Nodes = append(c.Nodes, node)
		err = node.WaitJoined(ctx)
	}
	if err != nil {
		c.t.Fatalf("cannot add %s: %v", cfg.Name, err)
	}
	c.Settle()
	return node
}

// Settle waits until every running node that keeps a member list has exactly the running
// nodes as alive. Call it after a node's Close, which is a crash, or its Leave.
func (c *Cluster) Settle() {
	c.t.Helper()
	deadline := time.Now().Add(patience)
	for err := c.disagreement(); err != nil; err = c.disagreement() {
		if time.Now().After(deadline) {
			c.t.Fatalf("the cluster has not settled after %v: %v", patience, err)
		}
		time.Sleep(5 * time.Millisecond)
	}
}
