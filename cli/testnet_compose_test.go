package cli

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestTheCheckedInComposeFileIsWhatTheCommandWrites(t *testing.T) {
	written := filepath.Join(t.TempDir(), "compose.yml")
	var out, log bytes.Buffer
	for _, flags := range [][]string{nil, {"--output", written}} {
		if code := Main(t.Context(), append([]string{"healnode", "testnet", "compose", "ba:12:2"}, flags...), &out, &log); code != 0 {
			t.Fatalf("exit code %d: %s", code, &log)
		}
	}
	for _, path := range []string{"../docker-compose.yml", written} {
		file, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(out.String(), strings.ReplaceAll(string(file), "\r\n", "\n")); diff != "" {
			t.Errorf("%s differs; run \"healnode testnet compose ba:12:2 -o docker-compose.yml\":\n%s", path, diff)
		}
	}
}

func TestComposeAndWatchRefuseBadInput(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{"empty": "\r\n", "short": "hunter2\n"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	// Each of these is refused before anything is dialled.
	watch := func(flags ...string) []string { return append([]string{"watch", "--join=127.0.0.1:1"}, flags...) }
	for _, test := range []struct {
		args []string
		want string
	}{
		{[]string{"testnet", "compose"}, "compose needs TOPOLOGY"},
		{[]string{"testnet", "compose", "ring:4", "--protocol", "wishful"}, "forgiving-tree"},
		{[]string{"testnet", "compose", "ring:1001"}, "healnode simulate"},
		{[]string{"testnet", "compose", "ring:4", "-o", filepath.Join(dir, "absent", "compose.yml")}, "cannot write --output"},
		{[]string{"watch", "--dir", dir}, "there is no testnet"},
		{[]string{"watch", "--join", "not an address"}, "not an address"},
		{watch("--dir", dir), "only one of"},
		{watch("--listen", "7480"), "host:port"},
		{watch("--listen", "0.0.0.0:0"), "--token-file"},
		{watch("--host", "view.example"), "--host needs --token-file"},
		{watch("--key-file", filepath.Join(dir, "absent")), "absent"},
		{watch("--token-file", filepath.Join(dir, "absent")), "absent"},
		{watch("--token-file", filepath.Join(dir, "empty")), "empty"},
		{watch("--token-file", filepath.Join(dir, "short")), "16"},
	} {
		var out, log bytes.Buffer
		code := Main(t.Context(), append([]string{"healnode"}, test.args...), &out, &log)
		if code != 2 || !strings.Contains(log.String(), test.want) || strings.Contains(log.String(), "hunter2") {
			t.Errorf("%q: exit code %d and %q, want 2 and %q", test.args, code, &log, test.want)
		}
	}
}
