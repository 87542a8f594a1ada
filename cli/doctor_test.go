package cli

import (
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
)

func wantVerb(t *testing.T, code int, line, pattern string) {
	t.Helper()
	if got := nodeVerb(t, code, strings.Fields(line)...); !regexp.MustCompile(pattern).MatchString(got) {
		t.Errorf("%s printed:\n%swant %s", line, got, pattern)
	}
}

func TestDoctorExaminesTheRunningNodeOrElseTheSettings(t *testing.T) {
	a := startRun(t, "--name=a\u202e", "--network=far")
	b := startRun(t, "--name=b", "--peer", a.Listen[0])
	wantVerb(t, 1, "doctor --api "+b.API, `(?s)ok +node +b is running.*problem +peer +\S+ wrong network: a\\u202e is in "far".*found 1 problem\n`)
	wantVerb(t, 1, "doctor --json --api "+b.API, `"level": "problem",\s+"check": "peer"`)
	wantVerb(t, 0, "doctor --api= --network far --peer "+a.Listen[0], `^ok +peer +a\\u202e answers at`)
	wantVerb(t, 2, "doctor --api "+b.API+" db:x", "port must be a number")

	b.terminate()
	<-b.exit
	wantVerb(t, 1, "doctor --api "+b.API+" --network far "+a.Listen[0], `problem +node +no daemon answers.*\nok +peer`)
}

func TestPeersAddAndRemoveWithAToken(t *testing.T) {
	config := configBeside(t, "api-token-file = 'api.token'")
	a := startRun(t, "--name=a")
	b := startRun(t, "--name=b", "--peer", a.Listen[0])
	c := startRun(t, "--name=c", "--config", config)
	b.await(t, "link-up")
	t.Setenv("HEALNODE_API", c.API)
	wantVerb(t, 1, "peers add "+a.Listen[0], "give --api-token-file")

	t.Setenv("HEALNODE_CONFIG", config)
	wantVerb(t, 0, "peers add "+a.Listen[0], "^added a base edge to a\n$")
	wantVerb(t, 1, "peers remove a", "would split the overlay")
	wantVerb(t, 0, "peers add --json "+b.Listen[0], `"name": "b",\s+"linked": true`)
	wantVerb(t, 0, "peers remove a", "^removed the base edge to a\n$")
	wantVerb(t, 2, "peers remove a", "no such base edge")
	wantVerb(t, 2, "peers add", "give one ADDR")
	wantVerb(t, 2, "peers --api 127.0.0.1:1 remove b", `put --api after "remove"`)
	wantVerb(t, 2, "peers drop b", "unexpected argument")

	a.terminate()
	<-a.exit
	wantVerb(t, 1, "peers add "+a.Listen[0], "no link yet: .*nothing listens.*goes on dialling")
}

func TestKeygenKeepsARedirectedKeyPrivate(t *testing.T) {
	file, err := os.OpenFile(filepath.Join(t.TempDir(), "swarm.key"), os.O_WRONLY|os.O_CREATE, 0o644)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	code := Main(t.Context(), []string{"healnode", "keygen"}, file, file)
	if info, _ := file.Stat(); code != 0 || info.Mode().Perm() != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("exit code %d, and mode %v", code, info.Mode())
	}
}
