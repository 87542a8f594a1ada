package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

func nodeVerb(t *testing.T, wantCode int, args ...string) (output string) {
	t.Helper()
	var out bytes.Buffer
	if code := Main(t.Context(), append([]string{"healnode"}, args...), &out, &out); code != wantCode {
		t.Fatalf("%v exits with %d, want %d:\n%s", args, code, wantCode, &out)
	}
	return out.String()
}

// loggedLine is the part of a JSON log line that the tests read.
type loggedLine struct {
	Msg, API string
	Listen   []string
}

type runningNode struct {
	loggedLine
	log       chan loggedLine
	exit      chan int
	terminate context.CancelFunc
}

func startRun(t *testing.T, flags ...string) *runningNode {
	t.Helper()
	ctx, terminate := context.WithTimeout(t.Context(), time.Minute)
	n := &runningNode{log: make(chan loggedLine, 100), exit: make(chan int, 1), terminate: terminate}
	args := []string{"healnode", "run", "--data-dir", t.TempDir(), "--listen=127.0.0.1:0", "--api=127.0.0.1:0", "--log-format=json"}
	reader, writer := io.Pipe()
	go func() {
		defer writer.Close()
		n.exit <- Main(ctx, append(args, flags...), io.Discard, writer)
	}()
	go func() {
		defer close(n.log)
		defer reader.Close()
		for decoder := json.NewDecoder(reader); ; {
			var line loggedLine
			if decoder.Decode(&line) != nil {
				return
			}
			n.log <- line
		}
	}()
	t.Cleanup(func() { n.await(t, "") })
	n.loggedLine = n.await(t, "node started")
	return n
}

// await reads the log up to a message, or to its end if that is empty.
func (n *runningNode) await(t *testing.T, message string) loggedLine {
	t.Helper()
	for line := range n.log {
		if line.Msg == message {
			return line
		}
	}
	if message != "" {
		t.Fatalf("the node never logged %q", message)
	}
	return loggedLine{}
}

func TestRunAnswersTheVerbsAndLeaves(t *testing.T) {
	key := filepath.Join(t.TempDir(), "swarm.key")
	nodeVerb(t, 0, "keygen", key)
	a := startRun(t, "--name=a", "--key-file", key)
	b := startRun(t, "--name=b\u202e", "--key-file", key, "--peer", a.Listen[0])
	a.await(t, "link-up")
	b.await(t, "link-up")

	t.Setenv("HEALNODE_API", a.API)
	for verb, want := range map[string]string{
		"status":        `links +1 \(1 base, 0 healing, 0 bridge\)`,
		"status --json": `"protocol": "forgiving-graph"`,
		"peers":         `b\\u202e +base +up`,
		"peers --json":  `^\[\s+\{\s+"id": "12D3`,
	} {
		if got := nodeVerb(t, 0, strings.Fields(verb)...); !regexp.MustCompile(want).MatchString(got) {
			t.Errorf("%s printed:\n%s", verb, got)
		}
	}

	b.terminate()
	a.await(t, "peer-left")
	if got := nodeVerb(t, 0, "leave"); got != "a has left\n" {
		t.Errorf("leave printed %q", got)
	}
	if codeA, codeB := <-a.exit, <-b.exit; codeA != 0 || codeB != 0 {
		t.Errorf("the nodes exit with %d and %d", codeA, codeB)
	}
	if got := nodeVerb(t, 1, "events"); !strings.Contains(got, "no daemon answers at "+a.API) {
		t.Errorf("with no daemon, events printed %q", got)
	}
}

func TestNodeVerbsExitWithTwoOnBadInput(t *testing.T) {
	t.Setenv("HEALNODE_DATA_DIR", t.TempDir())
	for args, want := range map[string]string{
		"run --protocol magic":      "forgiving-graph",
		"run --peer db:x":           "port must be a number",
		"run --degree many":         `--degree: "many" is not a whole number`,
		"run --config absent.toml":  "cannot read --config",
		"run --key-file absent.key": "healnode keygen",
		"run db-2":                  "unexpected argument",
		"status --api 7421":         "write host:port",
		"keygen a b":                "at most one FILE",
	} {
		if got := nodeVerb(t, 2, strings.Fields(args)...); !strings.Contains(got, want) || strings.Count(got, "\n") != 1 {
			t.Errorf("%s printed %q, want one line with %q", args, got, want)
		}
	}
}

func TestKeygenNeverOverwrites(t *testing.T) {
	path := filepath.Join(t.TempDir(), "swarm.key")
	nodeVerb(t, 0, "keygen", path)
	first, _ := os.ReadFile(path)
	nodeVerb(t, 2, "keygen", path)
	second, _ := os.ReadFile(path)

	format, printed := regexp.MustCompile(`^/key/swarm/psk/1\.0\.0/\n/base16/\n[0-9a-f]{64}\n$`), nodeVerb(t, 0, "keygen")
	if !format.Match(first) || !format.MatchString(printed) || !bytes.Equal(first, second) || printed == string(first) {
		t.Errorf("wrote %q, then %q, and printed %q", first, second, printed)
	}
	if info, _ := os.Stat(path); info.Mode().Perm() != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("the key has mode %v", info.Mode())
	}
}

func TestAnEventIsOneLineOfText(t *testing.T) {
	got := describeEvent(daemon.Event{
		Time:  time.Date(2030, 1, 2, 3, 4, 5, 6e6, time.Local),
		Event: overlay.Event{Type: overlay.LinkUp, Peer: "p", Name: "a\n\x1b[2J", Kinds: []overlay.Kind{overlay.Base, overlay.Healing}},
	})
	if want := `03:04:05.006  link-up           a\n\x1b[2J  base,healing`; got != want {
		t.Errorf("got %s", got)
	}
}

func TestEveryTypeOfEventFitsItsColumn(t *testing.T) {
	for _, kind := range append(overlay.EventTypes(), daemon.ChangeForgotten) {
		if got := typeColumn(kind); len(got) != len(typeColumn("")) {
			t.Errorf("%q is wider than the column", got)
		}
	}
}

func TestHelpGivesDefaultsAndEveryForm(t *testing.T) {
	for verb, pattern := range map[string]string{
		"run":     `(?s)ADDR is a host \(port 7420\), host:port.*--members [^\n]*\(default: on\).*--relay [^\n]*\(default: on\)`,
		"demo":    `DOT, node-link JSON`,
		"members": `list only members that have`,
		"query":   `ask only members that have`,
		"owner":   `choose only among members that have`,
		"wait":    `count only members that have`,
	} {
		wantVerb(t, 0, verb+" --help", pattern)
	}
}

func TestVersionNamesTheToolchain(t *testing.T) {
	var report versionReport
	if err := json.Unmarshal([]byte(nodeVerb(t, 0, "version", "--json")), &report); err != nil || report.Go != runtime.Version() {
		t.Errorf("got %+v, %v", report, err)
	}
}
