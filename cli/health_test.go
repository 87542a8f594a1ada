package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTheHealthCheckFindsTheAPIInTheContainersArguments(t *testing.T) {
	dir := t.TempDir()
	write := func(name, text string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	check := func(wantCode int, want string, words ...string) {
		t.Helper()
		out := nodeVerb(t, wantCode, "__health", write("cmdline", strings.Join(words, "\x00")+"\x00"))
		if !strings.Contains(out, want) {
			t.Errorf("with %q, no %q in:\n%s", words, want, out)
		}
	}
	token := filepath.Join(dir, "token")
	nodeVerb(t, 0, "keygen", "--token", token)
	node := startRun(t, "--name=boxed", "--api-token-file", token)
	defer node.terminate()

	check(0, "boxed", "healnode", "run", "--open", "--api", node.API, "--tag=a=b,c", "--api-token-file="+token)
	config := write("healnode.toml", "api = '"+node.API+"'\napi-token-file = 'token'")
	check(0, "boxed", "/sbin/docker-init", "--", "/usr/local/bin/healnode", "run", "--config", config)
	check(1, "needs its token", "healnode", "run", "--api", node.API)
	check(0, "the API is off", "healnode", "run", "--api", "")

	t.Setenv("HEALNODE_CONFIG", config)
	check(0, "boxed", "healnode", "run")
	check(0, "boxed", "/sbin/init", "run", "--other")
}
