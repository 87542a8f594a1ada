package e2e

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

// notifySocket is the end of sd_notify that systemd holds.
type notifySocket struct {
	*net.UnixConn
	t *testing.T
}

func listenNotify(t *testing.T, path string) notifySocket {
	conn, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: path, Net: "unixgram"})
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	must(t, os.Chmod(path, 0o666))
	return notifySocket{conn, t}
}

// expect returns the next message, which must start with state. Only the
// watchdog's may come between.
func (s notifySocket) expect(state string) string {
	s.t.Helper()
	must(s.t, s.SetReadDeadline(time.Now().Add(patience)))
	for buffer := make([]byte, 4096); ; {
		n, err := s.Read(buffer)
		if err != nil {
			s.t.Fatalf("the node never sent %s: %v", state, err)
		}
		if message := string(buffer[:n]); strings.HasPrefix(message, state) {
			return message
		} else if message != "WATCHDOG=1" {
			s.t.Fatalf("the node sent %q, want %s", message, state)
		}
	}
}

// service is a daemon on loopback that is run as systemd would.
type service struct {
	notifySocket
	cmd              *exec.Cmd
	name, dir        string
	api, listen, log string
}

func startService(t *testing.T, name, settings string, env ...string) *service {
	dir := t.TempDir()
	s := &service{name: name, dir: dir, log: filepath.Join(dir, "log"), notifySocket: listenNotify(t, filepath.Join(dir, "notify"))}
	s.configure(settings)
	log, err := os.Create(s.log)
	must(t, err)
	defer log.Close()
	s.cmd = exec.CommandContext(t.Context(), binary(t), "run")
	s.cmd.Env = append([]string{"NOTIFY_SOCKET=" + s.LocalAddr().String(), "HEALNODE_CONFIG=" + filepath.Join(dir, "node.toml")}, env...)
	s.cmd.Stderr = log
	s.cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	must(t, s.cmd.Start())
	t.Cleanup(func() {
		if _ = s.cmd.Wait(); t.Failed() {
			t.Logf("%s:\n%s", name, s.logged())
		}
	})

	s.expect("READY=1")
	started := regexp.MustCompile(`node started.*listen"?[=:]\["?([^"\]]+).*api"?[=:]"?([^" ]+)`).FindStringSubmatch(s.logged())
	if started == nil {
		t.Fatal("the node is ready before it has started")
	}
	s.listen, s.api = started[1], started[2]
	return s
}

func (s *service) configure(settings string) {
	text := fmt.Sprintf("name = %q\ndata-dir = 'data'\nlisten = '127.0.0.1:0'\napi = '127.0.0.1:0'\n%s\n", s.name, settings)
	must(s.t, os.WriteFile(filepath.Join(s.dir, "node.toml"), []byte(text), 0o600))
}

func (s *service) logged() string {
	text, err := os.ReadFile(s.log)
	must(s.t, err)
	return string(text)
}

// reload returns what the node told systemd, and what it logged meanwhile.
func (s *service) reload(settings string) (status, logged string) {
	s.t.Helper()
	before := s.logged()
	s.configure(settings)
	must(s.t, s.cmd.Process.Signal(syscall.SIGHUP))
	s.expect("RELOADING=1")
	status = s.expect("READY=1")
	return status, strings.TrimPrefix(s.logged(), before)
}

func (s *service) awaitPeers(want string) {
	s.t.Helper()
	await(s.t, func() error {
		if got := fmt.Sprint(report[[]struct{ Name string }](s.t, 0, "peers", "--api", s.api)); got != want {
			return fmt.Errorf("%s links to %s, want %s", s.name, got, want)
		}
		return nil
	})
}

func TestTheDaemonTellsSystemdHowItStands(t *testing.T) {
	t.Parallel()
	s := startService(t, "a", "", "WATCHDOG_USEC=150000")
	healnode(t, 0, "status", "--api", s.api)
	for range 3 {
		s.expect("WATCHDOG=1")
	}
	must(t, s.cmd.Process.Signal(syscall.SIGTERM))
	s.expect("STOPPING=1")
	must(t, s.cmd.Wait())
}

func TestSIGHUPReloadsPeersAndTheLogLevel(t *testing.T) {
	t.Parallel()
	a := startService(t, "a", "")
	peer := func(s *service) string { return fmt.Sprintf("peer = [%q]\n", s.listen) }
	b, c := startService(t, "b", peer(a)), startService(t, "c", peer(a))
	b.awaitPeers("[{a}]")
	c.awaitPeers("[{a}]")

	for settings, cause := range map[string]string{
		peer(b) + "log-level = 'error'\ndegre = 2":      `did you mean \"degree\"`,
		peer(b) + "log-level = 'error'\nprofile = 'wa'": "choose lan or wan",
		peer(b) + "log-level = ":                        "node.toml:6",
	} {
		status, logged := c.reload(settings)
		wantText(t, status, "reload failed")
		wantText(t, logged, "level=ERROR", "keeps its old settings", cause)
		c.awaitPeers("[{a}]")
	}

	_, logged := c.reload(peer(b) + "degree = 2")
	wantText(t, logged, "base edge removed", "only at a restart", "settings=[degree]", "level=INFO msg=reloaded")
	c.awaitPeers("[{b}]")
	a.awaitPeers("[{b}]")

	_, logged = c.reload("log-level = 'warn'")
	if wantText(t, logged, "would split the overlay"); strings.Contains(logged, "msg=reloaded") {
		t.Errorf("at level warn the node logged:\n%s", logged)
	}
	c.awaitPeers("[{b}]")
}

const unitPath = "../../docs/deploy/healnode.service"

func TestSystemdFindsTheUnitSoundAndHardened(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("systemd-analyze"); err != nil {
		lacking(t, "systemd-analyze", err)
	}
	unit, err := os.ReadFile(unitPath)
	must(t, err)
	dir := t.TempDir()
	text := strings.ReplaceAll(string(unit), "/usr/local/bin/healnode", binary(t))
	must(t, os.WriteFile(filepath.Join(dir, "healnode.service"), []byte(text), 0o644))
	// It exits with 0 even when it ignores a line.
	if out := runIn(t, dir, "systemd-analyze", "verify", "./healnode.service"); strings.Contains(out, "healnode.service") {
		t.Error(out)
	}
	runIn(t, dir, "systemd-analyze", "security", "--offline=true", "--threshold=15", "./healnode.service")
}
