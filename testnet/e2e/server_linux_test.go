package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

// server is a freshly installed host: a network namespace with a host name and
// system directories of its own. It cannot boot systemd, so systemctl carries
// out the installed unit's commands, as its user, but without its sandbox.
type server struct {
	t                     *testing.T
	name, root, namespace string
	notify                notifySocket
	daemon                *exec.Cmd
}

// enterServer is run with a server's root, its name, and a command.
const enterServer = `set -e
for dir in etc usr/local/bin var root; do mount --bind "$1/$dir" "/$dir"; done
echo "$2" > /proc/sys/kernel/hostname
cd /root
shift 2
exec "$@"`

// newServers returns hosts that know each other's names, and have the release
// archive in root's home.
func newServers(t *testing.T, names ...string) []*server {
	l := newEmptyLAN(t)
	release, err := os.ReadFile(archive(t))
	must(t, err)
	dir, hosts := l.dir, "127.0.0.1 localhost\n"
	for i, name := range names {
		hosts += l.ip(i) + " " + name + "\n"
	}

	var servers []*server
	for i, name := range names {
		l.makeHost(i)
		s := &server{t: t, name: name, root: filepath.Join(dir, name), namespace: l.namespace(i)}
		for _, sub := range []string{"etc/systemd/system", "usr/local/bin", "var/lib", "root"} {
			must(t, os.MkdirAll(filepath.Join(s.root, sub), 0o755))
		}
		for path, content := range map[string]string{
			"etc/hosts": hosts, "etc/passwd": "root:x:0:0::/root:/bin/sh\n", "etc/group": "root:x:0:\n", "etc/nsswitch.conf": "hosts: files\n",
			"root/" + filepath.Base(archive(t)): string(release),
			"usr/local/bin/scp":                 "#!/bin/sh\nexec cp \"$1\" \"$2\" \"" + dir + "/${3%%:*}${3#*:}\"\n",
		} {
			must(t, os.WriteFile(filepath.Join(s.root, path), []byte(content), 0o755))
		}
		s.notify = listenNotify(t, filepath.Join(s.root, "var/notify"))
		t.Cleanup(func() {
			if s.daemon != nil {
				_ = s.daemon.Wait()
			}
			if log, _ := os.ReadFile(filepath.Join(s.root, "journal")); t.Failed() {
				t.Logf("%s:\n%s", name, log)
			}
		})
		servers = append(servers, s)
	}
	return servers
}

func (s *server) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(s.t.Context(), "ip", append([]string{
		"netns", "exec", s.namespace, "unshare", "--mount", "--uts", "sh", "-c", enterServer, "sh", s.root, s.name,
	}, args...)...)
	cmd.Env = []string{"HOME=/root", "PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"}
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

func (s *server) output(cmd *exec.Cmd) string {
	s.t.Helper()
	out, err := cmd.CombinedOutput()
	if err != nil {
		s.t.Fatalf("on %s: %s: %v\n%s", s.name, cmd.Args[len(cmd.Args)-1], err, out)
	}
	return string(out)
}

// shell runs lines as root, and returns what they printed.
func (s *server) shell(script string) (out string) {
	s.t.Helper()
	for {
		before, rest, found := strings.Cut("\n"+script, "\nsystemctl ")
		out += s.output(s.command("sh", "-ec", before))
		if !found {
			return out
		}
		var args string
		args, script, _ = strings.Cut(rest, "\n")
		s.systemctl(args)
	}
}

func (s *server) unit(key string) (values []string) {
	text, err := os.ReadFile(filepath.Join(s.root, "etc/systemd/system/healnode.service"))
	must(s.t, err)
	for _, match := range regexp.MustCompile(`(?m)^`+key+`=(.*)$`).FindAllStringSubmatch(string(text), -1) {
		values = append(values, match[1])
	}
	return values
}

func (s *server) unitCommand(line string) *exec.Cmd {
	user := s.unit("User")[0]
	cmd := s.command(append([]string{"setpriv", "--reuid", user, "--regid", user, "--clear-groups", "--pdeathsig", "keep"}, strings.Fields(line)...)...)
	cmd.Env = append(strings.Fields(s.unit("Environment")[0]), "NOTIFY_SOCKET=/var/notify", cmd.Env[1])
	return cmd
}

func (s *server) systemctl(args string) {
	s.t.Helper()
	switch strings.TrimSuffix(args, " healnode") {
	case "start", "enable --now":
		s.start()
	case "stop":
		s.stop()
	case "restart":
		s.stop()
		s.start()
	case "reload":
		for _, line := range s.unit("ExecReload") {
			s.output(s.unitCommand(strings.ReplaceAll(line, "$MAINPID", fmt.Sprint(s.daemon.Process.Pid))))
		}
		s.notify.expect("RELOADING=1")
		s.notify.expect("READY=1")
	case "disable": // after "healnode leave"
		s.notify.expect("STOPPING=1")
		must(s.t, s.daemon.Wait())
		s.daemon = nil
	case "kill --signal=KILL":
		must(s.t, s.daemon.Process.Kill())
		_ = s.daemon.Wait()
		s.daemon = nil
	default:
		s.t.Fatalf("there is no stand-in for systemctl %s", args)
	}
}

func (s *server) start() {
	s.output(s.command("install", "-d", "-m", s.unit("StateDirectoryMode")[0], "-o", s.unit("User")[0], "/var/lib/"+s.unit("StateDirectory")[0]))
	journal, err := os.OpenFile(filepath.Join(s.root, "journal"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	must(s.t, err)
	defer journal.Close()
	s.daemon = s.unitCommand(s.unit("ExecStart")[0])
	s.daemon.Stderr = journal
	must(s.t, s.daemon.Start())
	s.notify.expect("READY=1")
}

func (s *server) stop() {
	if s.daemon != nil {
		must(s.t, s.daemon.Process.Signal(syscall.SIGTERM))
		s.notify.expect("STOPPING=1")
		must(s.t, s.daemon.Wait())
		s.daemon = nil
	}
}
