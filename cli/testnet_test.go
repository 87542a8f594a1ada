package cli

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// The verbs meet real daemons in package e2e. These are the cases with none.

func TestTestnetVerbsRefuseBadInput(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	at := "--dir=" + filepath.Join(dir, "net")
	for _, test := range []struct {
		args []string
		want string
	}{
		{[]string{"demo", filepath.Join(dir, "absent.gml")}, "absent.gml"},
		{[]string{"demo", "ring:4", "ring:5"}, `unexpected argument "ring:5"`},
		{[]string{"demo", "ring:300"}, "healnode simulate"},
		{[]string{"demo", "--protocol", "wishful"}, "forgiving-graph"},
		{[]string{"demo", "--attack", "polite"}, "max-degree"},
		{[]string{"demo", "--deletions", "25"}, "at most 24"},
		{[]string{"demo", "--batch", "0"}, "--batch"},
		{[]string{"demo", "--max-trees", "0"}, "--max-trees"},
		{[]string{"demo", "--timeout", "-1s"}, "--timeout"},
		{[]string{"testnet", "up", at}, "up needs TOPOLOGY"},
		{[]string{"testnet", "up", "ring:4", "--dir="}, "--dir is empty"},
		{[]string{"testnet", "kill", at}, "kill needs NODE"},
		{[]string{"testnet", "kill", "n1", at}, "testnet up"},
		{[]string{"testnet", "restart", at}, "either NODE... or --all"},
		{[]string{"testnet", "resume", "n1", "--all", at}, "either NODE... or --all"},
		{[]string{"testnet", "add", "--degree", "0", at}, "--degree"},
		{[]string{"testnet", "status", at}, "there is no testnet"},
		{[]string{"graph", "--format", "png"}, "json, dot or graphml"},
		{[]string{"graph", "--format", "dot", "--json"}, "contradicts"},
		{[]string{"graph", "--join", "anywhere", at}, "only one of"},
		{[]string{"check", "--join", "not an address"}, "not an address"},
		{[]string{"check", at}, "there is no testnet"},
	} {
		var out, log bytes.Buffer
		code := Main(t.Context(), append([]string{"healnode"}, test.args...), &out, &log)
		if code != 2 || !strings.Contains(log.String(), test.want) {
			t.Errorf("%q: exit code %d and %q, want 2 and %q", test.args, code, &log, test.want)
		}
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("refused commands left %v", left)
	}
}

func TestTestnetDownWithoutATestnetIsDone(t *testing.T) {
	var out, log bytes.Buffer
	code := Main(t.Context(), []string{"healnode", "testnet", "down", "--dir", t.TempDir()}, &out, &log)
	if code != 0 || !strings.HasPrefix(out.String(), "There is no testnet") {
		t.Errorf("exit code %d, output %q, log %q", code, &out, &log)
	}
}
