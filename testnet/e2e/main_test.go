package e2e

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

// patience bounds every wait. It is there to end a hang, not to time anything.
const patience = time.Minute

var scratch string

func TestMain(m *testing.M) {
	if flag.Parse(); testing.Short() {
		fmt.Println("skipped with -short: these tests build healnode, and run it as processes")
		return
	}
	var err error
	if scratch, err = os.MkdirTemp("", "healnode-e2e-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(scratch)
	m.Run()
}

var build = sync.OnceValues(func() (string, error) {
	// This package does not import cli, so only by looking at its files does it
	// get go test to forget a cached result when they change.
	sources, _ := filepath.Glob("../../cli/*.go")
	for _, source := range sources {
		_, _ = os.Stat(source)
	}
	path := filepath.Join(scratch, "healnode.exe")
	if out, err := exec.Command("go", "build", "-o", path, "../../cli/healnode").CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, out)
	}
	return path, nil
})

func binary(t testing.TB) string {
	t.Helper()
	path, err := build()
	must(t, err)
	return path
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// healnode runs a command to its end, and returns its output and then its log.
func healnode(t testing.TB, wantCode int, args ...string) (stdout, stderr string) {
	t.Helper()
	cmd := exec.Command(binary(t), args...)
	var out, log bytes.Buffer
	cmd.Stdout, cmd.Stderr = &out, &log
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	if code := cmd.ProcessState.ExitCode(); code != wantCode {
		t.Fatalf("healnode %s: exit code %d, want %d\n%s%s", strings.Join(args, " "), code, wantCode, &out, &log)
	}
	return out.String(), log.String()
}

// report runs a command with --json.
func report[Report any](t testing.TB, wantCode int, args ...string) (r Report) {
	t.Helper()
	out, _ := healnode(t, wantCode, append(args, "--json")...)
	must(t, json.Unmarshal([]byte(out), &r))
	return r
}

func wantText(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

// await waits until condition returns nil.
func await(t testing.TB, condition func() error) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for err := condition(); err != nil; err = condition() {
		if time.Now().After(deadline) {
			t.Fatalf("after %s: %v", patience, err)
		}
		time.Sleep(50 * time.Millisecond)
	}
}

func sharedTopology(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join("..", "..", "..", "shared", "topologies", name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("this needs %s of the Internet Topology Zoo: %v", name, err)
	}
	return path
}
