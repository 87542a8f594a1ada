package compat

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/local"
)

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return string(text)
}

func TestTheReleasesDataDirectoryOpensWhole(t *testing.T) {
	release, current := versions(t)
	net := upMixed(t, release, "hub kept-1\nhub kept-2\nhub forgotten\n", "--forget-after=1s")
	hub, dir := nodeOf(t, net.Testnet, "hub"), filepath.Join(net.Dir(), "nodes", "hub", "data")
	net.kill("forgotten")
	await(t, func() error {
		if state := read(t, dir, "state.json"); !containsAll(state, "kept-1", "kept-2", `"forgotten_edges": 1`, `"known_peers"`) {
			return fmt.Errorf("the release has not saved every field: %s", state)
		}
		return nil
	})
	// Frozen first, or it might save what it makes of the others' end.
	must(t, syscall.Kill(hub.PID, syscall.SIGSTOP))
	must(t, net.Halt())
	identity, state := read(t, dir, "identity"), read(t, dir, "state.json")
	var saved struct{ Incarnation uint64 }
	must(t, json.Unmarshal([]byte(state), &saved))

	// With no peer given and none alive, all that it knows comes from the directory.
	listen, _, _ := strings.Cut(hub.Addr, "/p2p/")
	cmd := command(nil, current.binary, "run", "--data-dir", dir, "--listen", listen, "--api", hub.API)
	cmd.Stderr, cmd.SysProcAttr = t.Output(), &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	must(t, cmd.Start())
	defer func() { _, _ = cmd.Process.Kill(), cmd.Wait() }()
	var status overlay.Status
	await(t, func() (err error) {
		status, err = daemon.NewClient(hub.API).Status(t.Context())
		return err
	})
	if status.ID != hub.Peer || status.Incarnation != saved.Incarnation+1 || status.ForgottenEdges != 1 ||
		len(status.DeadEdges) != 2 || !containsAll(fmt.Sprint(status.DeadEdges), "kept-1", "kept-2") {
		t.Errorf("from %s\nthe node became %+v", state, status)
	}

	// It has saved its new incarnation by now, and with it whatever it read.
	rewritten := read(t, dir, "state.json")
	if rewritten == state || read(t, dir, "identity") != identity {
		t.Error("want the state saved anew, and the identity untouched")
	}
	wantKept(t, "state.json", state, rewritten, "version", "incarnation", "dead_for_ns")
}

func TestTheReleasesTestnetIsTakenOverWhole(t *testing.T) {
	release, current := versions(t)
	dir, file := filepath.Join(t.TempDir(), "testnet"), filepath.Join(t.TempDir(), "line.dot")
	must(t, os.WriteFile(file, []byte(`graph { a [label="Zürich"]; a -- b -- c -- d }`), 0o600))
	testnet := func(v version, args ...string) string {
		t.Helper()
		return v.run(t, append(append([]string{"testnet"}, args...), "--dir", dir, "--json")...)
	}
	// These daemons outlive the commands that start them.
	t.Cleanup(func() {
		if net, err := local.Open(dir); err == nil {
			down(t, net)
		} else {
			_, _ = output("", nil, release.binary, "testnet", "down", "--dir", dir)
		}
	})
	testnet(release, "up", file, "--max-trees=4")
	testnet(release, "add", "--name=added", "d")
	testnet(release, "restart", "a")
	testnet(release, "kill", "c")
	record := read(t, dir, "testnet.json")
	wantKept(t, "testnet status", testnet(release, "status"), testnet(current, "status"))

	testnet(current, "restart", "Zürich")
	wantKept(t, "testnet.json", record, read(t, dir, "testnet.json"), "version", "process", "disturbed")
	testnet(current, "restart", "--all")
	current.run(t, "check", "--dir", dir)

	net, err := local.Open(dir)
	must(t, err)
	wantRunning(t, nodeOf(t, net, "c"), current)
	survivor := nodeOf(t, net, "added")
	wantRunning(t, survivor, release)
	current.run(t, "testnet", "down", "--dir", dir)
	if _, err := daemon.NewClient(survivor.API).Status(t.Context()); err == nil {
		t.Error("a daemon that the release started has outlived its testnet")
	}
}
