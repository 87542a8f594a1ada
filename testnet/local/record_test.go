//go:build unix

package local

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/healnode/healnode/testnet/local/internal/process"
)

func TestFind(t *testing.T) {
	r := &record{Members: []member{
		{Name: "ames", ID: "0", Label: "AMES", Peer: "peer0"},
		{Name: "mit-1", ID: "1", Label: "MIT", Peer: "peer1"},
		{Name: "mit-2", ID: "ames", Label: "MIT", Peer: "peer2"},
		{Name: "new-york", ID: "3", Label: "New York", Peer: "peer3"},
	}}
	for ref, want := range map[string]string{"ames": "ames", "1": "mit-1", "peer2": "mit-2", "new york": "new-york"} {
		if m, err := r.find(ref); err != nil || m.Name != want {
			t.Errorf("find(%q) = %v, %v; want %s", ref, m, err, want)
		}
	}
	for ref, want := range map[string]string{"MIT": "name one of mit-1, mit-2", "oslo": "no node", "": "no node"} {
		_, err := r.find(ref)
		wantRefusal(t, err, want)
	}
}

func wantRefusal(t *testing.T, err error, text string) {
	t.Helper()
	if !errors.As(err, new(RequestError)) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want a RequestError with %q", err, text)
	}
}

func TestOpenRefusesWhatIsNoRecord(t *testing.T) {
	for text, want := range map[string]string{
		`{"version": 2, "nodes": 7}`: "has version 2",
		`{"version": 1, "nodes": [`:  "not a testnet's record",
		`{}`:                         "no version",
		`{"version": 1, "nodes": [{"name": "../.."}]}`:    "cannot name a node",
		`{"version": 1, "nodes": [{"name": "."}]}`:        "cannot name a node",
		`{"version": 1, "nodes": [{"name": ""}]}`:         "cannot name a node",
		`{"version": 1, "edges": [["nobody", "nobody"]]}`: "does not join two nodes",
	} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, recordFile), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := Open(dir)
		wantRefusal(t, err, want)
	}
	if _, err := Open(t.TempDir()); !errors.Is(err, ErrNoTestnet) {
		t.Errorf("an empty directory: %v", err)
	}
}

func TestDisturbedLastsFromAReturnBesideTheDeadUntilAllAreBack(t *testing.T) {
	alive, err := process.Start(exec.Command("sleep", "600"), true)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = alive.Become(process.Dead) }()

	// A path, of which only b lives.
	r := &record{
		Members: []member{{Name: "a"}, {Name: "b", Process: alive}, {Name: "c"}, {Name: "d"}, {Name: "e"}, {Name: "apart"}},
		Edges:   [][2]string{{"a", "b"}, {"b", "c"}, {"c", "d"}, {"d", "e"}},
	}
	for _, step := range []struct {
		name string
		want bool
	}{{"a", false}, {"c", true}, {"d", true}, {"e", true}, {"apart", false}} {
		m := r.named(step.name)
		r.returning([]*member{m})
		m.Process = alive
		if r.Disturbed != step.want {
			t.Errorf("after the return of %s, Disturbed = %t", step.name, r.Disturbed)
		}
	}
}
