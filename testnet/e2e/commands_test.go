//go:build unix

package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/survey"
	"github.com/healnode/healnode/testnet/topology"
)

type changeReport struct {
	Nodes   []string
	Noticed []struct{ By, Of, Cause string }
	Lost    int
	Added   [][2]string
	Check   check.Report
}

type listing struct{ Nodes []local.Node }

func TestSeparateCommandsShareATestnet(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	at := "--dir=" + dir
	must(t, os.WriteFile(filepath.Join(dir, "notes.txt"), nil, 0o600))
	t.Cleanup(func() { healnode(t, 0, "testnet", "down", at) })
	nodes := report[listing](t, 0, "testnet", "up", "ring:6", at).Nodes
	a, b, c := nodes[0], nodes[2], nodes[4]

	if r := report[changeReport](t, 0, "testnet", "kill", a.ID, at); r.Lost != 2 || len(r.Noticed) != 2 || len(r.Added) != 1 {
		t.Errorf("the kill gave %+v, want two links replaced by one", r)
	}
	for want, args := range map[string][]string{
		"already a testnet":  {"up", "ring:6"},
		"it is dead":         {"kill", b.Name, a.Name},
		"it is running":      {"resume", b.Name},
		"cannot link to":     {"add", a.Name},
		"already has a node": {"add", "--name", b.Name},
		"cannot name a node": {"add", "--name", "../out"},
		`no node "nobody"`:   {"restart", "nobody"},
		"out of 5":           {"attack", "--deletions", "6"},
	} {
		_, log := healnode(t, 2, append([]string{"testnet", args[0], at}, args[1:]...)...)
		wantText(t, log, want)
	}
	healnode(t, 0, "testnet", "pause", b.Name, at)
	var states []local.State
	for _, node := range report[listing](t, 0, "testnet", "status", at).Nodes {
		states = append(states, node.State)
	}
	if want := []local.State{local.Dead, local.Running, local.Paused, local.Running, local.Running, local.Running}; !slices.Equal(states, want) {
		t.Errorf("the states are %v, want %v", states, want)
	}

	healnode(t, 0, "testnet", "resume", b.Name, at)
	out, _ := healnode(t, 0, "testnet", "add", "--name", "guest", b.Name, c.Name, at)
	wantText(t, out, "added node guest", b.Name+"--guest", c.Name+"--guest")
	out, _ = healnode(t, 0, "testnet", "attack", "--deletions", "1", at)
	wantText(t, out, "[1/1] killed", "Every promise held.")
	healnode(t, 0, "testnet", "restart", "--all", at)
	out, _ = healnode(t, 0, "check", at)
	wantText(t, out, "7 nodes and 8 links", "Every promise holds.")

	nodes = report[listing](t, 0, "testnet", "status", at).Nodes
	healnode(t, 0, "testnet", "down", at)
	if entries, _ := os.ReadDir(dir); len(entries) != 1 || entries[0].Name() != "notes.txt" {
		t.Errorf("down left %v, want notes.txt alone", entries)
	}
	for _, node := range nodes {
		await(t, func() error {
			if syscall.Kill(node.PID, 0) == nil {
				return fmt.Errorf("%s outlived down", node.Name)
			}
			return nil
		})
	}
}

func TestADaemonThatEndsUnaskedFailsTheCommand(t *testing.T) {
	t.Parallel()
	net := up(t, "ring:5")
	bystander, failure := net.node(net.names[2]), make(chan error)
	go func() {
		_, err := net.Pause(t.Context(), net.names[0])
		failure <- err
	}()
	net.awaitState(net.names[0], local.Paused)
	must(t, syscall.Kill(bystander.PID, syscall.SIGKILL))
	wantText(t, fmt.Sprint(<-failure), "the daemon of "+bystander.Name+" ended by itself")
}

func TestGraphAndCheckCrawlFromOneNode(t *testing.T) {
	t.Parallel()
	net := up(t, "grid:3x3")
	entry := net.node(net.names[0])
	if r := report[check.Report](t, 0, "check", "--api", entry.API); r.Nodes != 9 || r.Links != 12 || len(r.Unjudged) > 0 {
		t.Errorf("before any death, check gave %+v", r)
	}

	net.did(net.Kill(t.Context(), net.pick("max-degree", 1)...))
	links := len(net.now.Graph().Links)
	for _, source := range [][]string{{"--api", entry.API}, {"--join", entry.Addr}, {"--dir", net.Dir()}} {
		if g := report[survey.Graph](t, 0, append([]string{"graph"}, source...)...); len(g.Nodes) != 9 || len(g.Links) != links || len(g.DeadEdges) != 4 {
			t.Errorf("graph %s gave %+v", source[0], g)
		}
		out, _ := healnode(t, 0, append([]string{"check"}, source...)...)
		if unjudged := strings.Contains(out, "unjudged  stretch"); unjudged == (source[0] == "--dir") {
			t.Errorf("only a testnet's record lets stretch be judged, but check %s said:\n%s", source[0], out)
		}
	}

	out, _ := healnode(t, 0, "graph", "--format", "graphml", "--api", entry.API)
	file := filepath.Join(t.TempDir(), "overlay.graphml")
	must(t, os.WriteFile(file, []byte(out), 0o600))
	g, err := topology.Load(file, 0)
	if must(t, err); len(g.Nodes) != 9 || len(g.Edges) != links+4 {
		t.Errorf("the export reads back as %d nodes and %d edges", len(g.Nodes), len(g.Edges))
	}
	out, _ = healnode(t, 0, "graph", "--format", "dot", "--api", entry.API)
	wantText(t, out, "graph overlay {", `kinds="healing"`)
}

func TestCheckFailsOnABrokenPromise(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "path.txt")
	must(t, os.WriteFile(file, []byte("1 2\n2 3\n3 4\n4 5\n5 6\n"), 0o600))
	net := up(t, file)
	first, last := net.names[0], net.names[5]
	net.did(net.Kill(t.Context(), first))

	// Had the path been a ring, this overlay would be one that failed to heal.
	path := filepath.Join(net.Dir(), "testnet.json")
	text, err := os.ReadFile(path)
	must(t, err)
	var record map[string]json.RawMessage
	must(t, json.Unmarshal(text, &record))
	record["edges"] = fmt.Appendf(nil, "[[%q, %q], %s", first, last, record["edges"][1:])
	text, err = json.Marshal(record)
	must(t, errors.Join(err, os.WriteFile(path, text, 0o600)))

	out, log := healnode(t, 1, "check", "--dir", net.Dir())
	wantText(t, out, "stretch 2.00 > 1", "BROKEN")
	wantText(t, log, "1 promise broken: stretch")
	out, _ = healnode(t, 1, "testnet", "attack", "--deletions", "0", "--dir", net.Dir())
	if strings.Contains(out, "Every promise held") {
		t.Errorf("the attack overlooked it:\n%s", out)
	}
}
