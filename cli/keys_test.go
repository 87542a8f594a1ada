package cli

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestKeysListAndRotate(t *testing.T) {
	dir := t.TempDir()
	first, second, third := filepath.Join(dir, "1.key"), filepath.Join(dir, "2.key"), filepath.Join(dir, "3.key")
	for _, file := range []string{first, second, third} {
		nodeVerb(t, 0, "keygen", file)
	}
	text, err := os.ReadFile(second)
	if err != nil {
		t.Fatal(err)
	}
	secret := strings.Fields(string(text))[2]
	a := startRun(t, "--name=a\u202e", "--key-file", first, "--strict-key")
	b := startRun(t, "--name=b", "--key-file", first, "--peer", a.Listen[0])
	b.await(t, "link-up")
	t.Setenv("HEALNODE_API", b.API)

	wantVerb(t, 0, "keys list", `^NAME +KEYS +ID +NOTE\na\\u202e +[0-9a-f]{16} .*\nb +[0-9a-f]{16} `)
	wantVerb(t, 2, "keys rotate", "give one FILE")
	wantVerb(t, 2, "keys rotate "+secret, "^healnode: [^0-9]* seems to have been given the secret itself")
	wantVerb(t, 2, "keys rotate --exclude nobody "+second, `no member is called "nobody"`)
	wantVerb(t, 2, "keys rotate --exclude b "+second, "run the command on another host")
	wantVerb(t, 2, "keys rotate --exclude a\u202e "+first, "handed out before")
	wantVerb(t, 0, "keys rotate "+second, `(?s)accept only the key [0-9a-f]{16}: 2\.`)
	wantVerb(t, 0, "keys list --json", `"stale_file": true`)
	wantVerb(t, 1, "graph --key-file "+first, "key was rotated")
	wantVerb(t, 0, "graph --strict-key --key-file "+second, `"name": "b"`)

	for _, route := range []string{"/metrics", "/v1/status", "/v1/keys"} {
		response, err := http.Get("http://" + b.API + route)
		if err != nil {
			t.Fatal(err)
		}
		body, _ := io.ReadAll(response.Body)
		if _ = response.Body.Close(); response.StatusCode != http.StatusOK || strings.Contains(string(body), secret) {
			t.Errorf("%s gives %s", route, body)
		}
	}
	wantVerb(t, 0, "keys rotate --json --exclude a\u202e "+third, `"excluded": \[\s+\{`)
}

func TestKeySettingsNeedAFirstKey(t *testing.T) {
	wantVerb(t, 2, "doctor --api= --strict-key", "give --key-file")
	wantVerb(t, 2, "doctor --api= --second-key-file next.key", "give --key-file")
}
