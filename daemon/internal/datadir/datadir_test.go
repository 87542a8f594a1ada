package datadir

import (
	"bufio"
	"crypto/ed25519"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, path string) *Dir {
	t.Helper()
	d, err := Open(path)
	must(t, err)
	t.Cleanup(func() { must(t, d.Close()) })
	return d
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

func TestIdentityAndStateOutlastARestart(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "dir")
	id, err := Identity(path)
	must(t, err)
	first := open(t, path)
	must(t, first.Save(goldenState))
	must(t, first.Close())

	second := open(t, path)
	state, err := second.Load()
	must(t, err)
	if diff := cmp.Diff(goldenState, state); diff != "" || second.ID.String() != string(id) {
		t.Errorf("identity %s became %s; state:\n%s", id, second.ID, diff)
	}
	info, err := os.Stat(second.file(identityFile))
	must(t, err)
	if mode := info.Mode().Perm(); mode != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("the identity has mode %o", mode)
	}
}

func TestDirectoryInUse(t *testing.T) {
	d := open(t, t.TempDir())
	_, err := Open(d.path)
	wantError(t, err, "in use by another healnode")
	if id, err := Identity(d.path); err != nil || string(id) != d.ID.String() {
		t.Errorf("Identity of a directory in use = %s, %v", id, err)
	}
}

func TestBadStateIsAnErrorAndIsKept(t *testing.T) {
	d := open(t, t.TempDir())
	good := strings.ReplaceAll(string(goldenFile(t)), goldenID, d.ID.String())
	for name, test := range map[string]struct{ file, want string }{
		"empty":           {"", "is damaged"},
		"cut short":       {good[:len(good)/2], "is damaged"},
		"no version":      {"{}", "is damaged"},
		"newer":           {`{"version": 2, "incarnation": "other type"}`, "upgrade healnode"},
		"another node's":  {string(goldenFile(t)), "belongs to " + goldenID},
		"repeated edge":   {strings.Replace(good, db2, db1, 1), "repeated"},
		"absurd counter":  {strings.Replace(good, `: 7,`, `: 18446744073709551615,`, 1), "out of range"},
		"negative time":   {strings.Replace(good, `: 900`, `: -900`, 1), "out of range"},
		"space in a peer": {strings.Replace(good, db2, "a b", 1), "is damaged"},
	} {
		t.Run(name, func(t *testing.T) {
			must(t, os.WriteFile(d.file(stateFile), []byte(test.file), 0o600))
			_, err := d.Load()
			wantError(t, err, test.want)
			if after, _ := d.read(stateFile); string(after) != test.file {
				t.Error("the file was changed")
			}
		})
	}
}

func TestIdentityOfVersion1Opens(t *testing.T) {
	// The header says: an Ed25519 key of 64 bytes.
	file := append([]byte{0x08, 0x01, 0x12, 0x40}, ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))...)
	path := t.TempDir()
	must(t, os.WriteFile(filepath.Join(path, identityFile), file, 0o600))
	if id := open(t, path).ID.String(); id != "12D3KooWDpJ7As7BWAwRMfu1VU2WCqNjvq387JEYKDBj4kx6nXTN" {
		t.Errorf("the identity is %s", id)
	}
}

func TestBadIdentityIsNeverReplaced(t *testing.T) {
	d := open(t, t.TempDir())
	must(t, d.Save(goldenState))
	must(t, d.Close())

	must(t, os.WriteFile(d.file(identityFile), []byte("junk"), 0o600))
	_, err := Open(d.path)
	wantError(t, err, "identity is damaged")

	must(t, os.Remove(d.file(identityFile)))
	_, err = Open(d.path)
	wantError(t, err, "identity is missing")
}

const writerDirVariable = "HEALNODE_TEST_WRITER_DIR"

func TestOperationsKilledDuringAWrite(t *testing.T) {
	const edges = 2000
	if path := os.Getenv(writerDirVariable); path != "" {
		saveUntilKilled(t, open(t, path), edges)
	}
	path := t.TempDir()
	for range 10 {
		writer := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.timeout=1m")
		writer.Env = append(os.Environ(), writerDirVariable+"="+path)
		out, err := writer.StdoutPipe()
		must(t, err)
		must(t, writer.Start())
		_, err = bufio.NewReader(out).ReadString('\n')
		must(t, err)
		// A draft exists only in the middle of a write.
		for err = os.ErrNotExist; err != nil; {
			_, err = os.Stat(filepath.Join(path, stateFile+draftSuffix))
		}
		must(t, writer.Process.Kill())
		_ = writer.Wait()

		d := open(t, path)
		state, err := d.Load()
		must(t, err)
		if len(state.Overlay.Edges) != edges {
			t.Fatalf("the state has %d edges, want %d", len(state.Overlay.Edges), edges)
		}
		must(t, d.Close())
	}
}

func saveUntilKilled(t *testing.T, d *Dir, edges int) {
	var state State
	for i := range edges {
		state.Overlay.Edges = append(state.Overlay.Edges, overlay.SavedEdge{Peer: protocol.ID(fmt.Sprint("peer", i))})
	}
	for {
		state.Overlay.Incarnation++
		must(t, d.Save(state))
		fmt.Println("saved")
	}
}
