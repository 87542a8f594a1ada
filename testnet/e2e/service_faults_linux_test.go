package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func (s *service) awaitLog(text string) {
	s.t.Helper()
	await(s.t, func() error {
		if !strings.Contains(s.logged(), text) {
			return fmt.Errorf("%s has not logged %s", s.name, text)
		}
		return nil
	})
}

func TestACrashIsNotMistakenForAWrongSetting(t *testing.T) {
	t.Parallel()
	// The runtime takes the second for a fault of the program, as it does a panic.
	for _, signal := range []syscall.Signal{syscall.SIGABRT, syscall.SIGSEGV} {
		s := startService(t, "a", "")
		healnode(t, 0, "status", "--api", s.api)
		must(t, s.cmd.Process.Signal(signal))
		_ = s.cmd.Wait()
		if status := s.cmd.ProcessState.Sys().(syscall.WaitStatus); status.Signal() != syscall.SIGABRT {
			t.Errorf("after %v the node ended with %v", signal, s.cmd.ProcessState)
		}
		wantText(t, s.logged(), "daemon.(*loop).run")
	}
}

func TestSIGHUPAppliesANewTokenAndKeyOrSaysWhyNot(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	token, old, key := filepath.Join(dir, "token"), filepath.Join(dir, "old"), filepath.Join(dir, "key")
	healnode(t, 0, "keygen", "--token", token)
	healnode(t, 0, "keygen", key)
	settings := fmt.Sprintf("api-token-file = %q\nkey-file = %q\n", token, key)
	s := startService(t, "a", settings)

	must(t, os.Rename(token, old))
	must(t, os.WriteFile(token, []byte("short"), 0o600))
	status, _ := s.reload(settings)
	wantText(t, status, "reload failed")
	healnode(t, 0, "status", "--api", s.api, "--api-token-file", old)

	must(t, os.Remove(token))
	healnode(t, 0, "keygen", "--token", token)
	if status, _ = s.reload(settings); !strings.HasSuffix(status, "=reloaded") {
		t.Errorf("the node says %q", status)
	}
	healnode(t, 1, "status", "--api", s.api, "--api-token-file", old)
	// This is the image's health check, with what a container's variables would tell it.
	check := exec.Command(binary(t), "status")
	check.Env = []string{"HEALNODE_API=" + strings.Replace(s.api, "127.0.0.1", "0.0.0.0", 1), "HEALNODE_API_TOKEN_FILE=" + token}
	must(t, check.Run())

	must(t, os.Remove(key))
	healnode(t, 0, "keygen", key)
	s.reload(settings)
	healnode(t, 0, "doctor", "--api=", "--data-dir", dir, "--key-file", key, s.listen)

	status, logged := s.reload(fmt.Sprintf("api-token-file = %q", token))
	wantText(t, status, "need a restart")
	wantText(t, logged, "settings=[key-file]")
}

func TestSIGHUPAppliesANewTokenWithoutAConfigFile(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	token := filepath.Join(dir, "token")
	healnode(t, 0, "keygen", "--token", token)
	s := startService(t, "a", "", "HEALNODE_API_TOKEN_FILE="+token, "HEALNODE_DATA_DIR="+dir, "HEALNODE_CONFIG=",
		"HEALNODE_LISTEN=127.0.0.1:0", "HEALNODE_API=127.0.0.1:0")
	must(t, os.Remove(token))
	healnode(t, 0, "keygen", "--token", token)
	healnode(t, 1, "status", "--api", s.api, "--api-token-file", token)
	s.reload("")
	healnode(t, 0, "status", "--api", s.api, "--api-token-file", token)
}

func TestAHooksPipelineEndsWithItsReader(t *testing.T) {
	t.Parallel()
	s := startService(t, "a", `on-event = "while :; do echo y; done | head -1"`+"\non-event-type = 'message'\nlog-level = 'debug'", "PATH="+os.Getenv("PATH"))
	healnode(t, 0, "broadcast", "--api", s.api, "hello")
	s.awaitLog("the --on-event handler")
	wantText(t, s.logged(), `handler ran" event=message output=y`)
}

func TestEveryLineOfAJSONLogIsJSON(t *testing.T) {
	t.Parallel()
	a := startService(t, "a", "")
	b := startService(t, "b", fmt.Sprintf("peer = [%q]\nlog-format = 'json'", a.listen), "GOLOG_LOG_LEVEL=debug")
	// The DHT and the rest of libp2p log through different libraries.
	b.awaitLog(`"logger":"dht"`)
	b.awaitLog(`"logger":"rcmgr"`)
	healnode(t, 0, "leave", "--api", b.api)
	must(t, b.cmd.Wait())
	_, wrong := healnode(t, 2, "run", "--log-format=json", "--config", filepath.Join(t.TempDir(), "absent"))
	_, failed := healnode(t, 1, "run", "--log-format=json", "--data-dir", t.TempDir(), "--listen", a.listen, "--api=")

	for line := range strings.Lines(b.logged() + wrong + failed) {
		var entry struct{ Time, Level, Msg string }
		if err := json.Unmarshal([]byte(line), &entry); err != nil || entry.Time == "" || entry.Level == "" || entry.Msg == "" {
			t.Errorf("the log has %q", line)
		}
	}
	wantText(t, wrong, `"msg":"cannot run"`, "cannot read --config")
}
