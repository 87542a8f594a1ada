//go:build unix

package local

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/testnet/local/internal/ports"
	"github.com/healnode/healnode/testnet/local/internal/process"
	"github.com/healnode/healnode/testnet/topology"
)

// These tests start scripts in place of daemons. Package e2e has the real ones.

func pairOfNodes() *topology.Graph {
	return &topology.Graph{Nodes: []topology.Node{{ID: "a"}, {ID: "b"}}, Edges: [][2]int{{0, 1}}}
}

func script(t *testing.T, body string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "daemon")
	if err := os.WriteFile(path, []byte("#!/bin/sh\n"+body+"\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	return path
}

func wantEntries(t *testing.T, dir string, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	var got []string
	for _, entry := range entries {
		got = append(got, entry.Name())
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("%s holds %q (%v), want %q", dir, got, err, want)
	}
}

func TestAFailedUpSaysWhyAndRemovesOnlyItsOwn(t *testing.T) {
	t.Setenv("HEALNODE_PROTOCOL", "the user's")
	binary := script(t, `echo "healnode: protocol [$HEALNODE_PROTOCOL]"; exit 2`)
	parent := t.TempDir()
	if err := os.WriteFile(filepath.Join(parent, "thesis.tex"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for _, dir := range []string{parent, filepath.Join(parent, "fresh")} {
		_, err := Up(t.Context(), pairOfNodes(), Options{Dir: dir, Binary: binary})
		if err == nil || !strings.HasSuffix(err.Error(), "ended by itself: protocol []") {
			t.Errorf("got %v, want the last words of a daemon that saw no HEALNODE_ variable", err)
		}
		wantEntries(t, parent, "thesis.tex")
	}
}

func TestAnInterruptedUpLeavesNoProcess(t *testing.T) {
	dir := t.TempDir()
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	done := make(chan error, 1)
	options := Options{Dir: dir, Binary: script(t, "exec sleep 600"), Tied: true}
	go func() {
		_, err := Up(ctx, pairOfNodes(), options)
		done <- err
	}()

	var r *record
	for r == nil || !r.Members[0].running() {
		select {
		case err := <-done:
			t.Fatalf("Up ended early: %v", err)
		case <-time.After(5 * time.Millisecond):
			r, _ = readRecord(dir)
		}
	}
	interrupt()
	if err := <-done; !errors.Is(err, context.Canceled) {
		t.Errorf("Up returned %v", err)
	}
	for _, m := range r.Members {
		if m.Process.State() != process.Dead {
			t.Errorf("%s outlived Up", m.Name)
		}
	}
	wantEntries(t, dir)
}

func TestUpRefuses(t *testing.T) {
	taken, crowded := t.TempDir(), t.TempDir()
	if err := errors.Join((&record{Version: recordVersion}).write(taken), os.Mkdir(filepath.Join(crowded, nodesDir), 0o700)); err != nil {
		t.Fatal(err)
	}
	binary := script(t, "exit 1")
	for want, options := range map[string]Options{
		"already a testnet":      {Dir: taken, Binary: binary},
		"is in the way":          {Dir: crowded, Binary: binary},
		"cannot keep a testnet":  {Dir: binary, Binary: binary},
		"cannot run the daemons": {Dir: crowded, Binary: binary + "-absent"},
	} {
		_, err := Up(t.Context(), pairOfNodes(), options)
		wantRefusal(t, err, want)
	}
	_, err := Up(t.Context(), &topology.Graph{Nodes: make([]topology.Node, MaxNodes+1)}, Options{Dir: crowded, Binary: binary})
	wantRefusal(t, err, "simulate")

	wantEntries(t, crowded, nodesDir)
	if _, err := Open(taken); err != nil {
		t.Errorf("the testnet that was there: %v", err)
	}
}

func TestPortsStayInsideClaimedBlocks(t *testing.T) {
	net, r := &Testnet{}, &record{}
	defer func() { _ = net.halt(r) }()
	used := map[int]bool{}
	for range ports.Size + 1 {
		first, err := net.nextPort(r)
		if err != nil {
			t.Fatal(err)
		}
		r.Members = append(r.Members, member{Port: first})
		for _, port := range []int{first, first + 1} {
			if used[port] || !slices.ContainsFunc(net.blocks, func(b ports.Block) bool { return b.First < port && port < b.First+ports.Size }) {
				t.Fatalf("port %d is used twice, or is in none of %v", port, net.blocks)
			}
			used[port] = true
		}
	}
}
