package e2e

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"testing"

	"github.com/healnode/healnode/testnet/check"
)

func wantNothingIn(t *testing.T, dir string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	must(t, err)
	if pids := processesIn(dir); len(pids) > 0 || len(entries) > 0 {
		t.Errorf("left behind: processes %v and files %v", pids, entries)
	}
}

func TestDemoShowsEachRepairAndCleansUp(t *testing.T) {
	binary(t)
	temp := t.TempDir()
	t.Setenv("TMPDIR", temp)
	t.Setenv("HEALNODE_PEER", "not an address")
	out, _ := healnode(t, 0, "demo")
	wantText(t, out, "24 real daemons", "[12/12] killed ", "repaired in ", "noticed ", "added ", "12 nodes connected, degree ", "stretch ",
		"to 12 survivors", "0 missed, 0 repeated, 0 reordered, 0 gaps", "Every promise held.")
	if strings.ContainsFunc(out, func(r rune) bool { return r > '~' || r < ' ' && r != '\n' }) {
		t.Errorf("the output to a pipe is not plain:\n%q", out)
	}
	wantNothingIn(t, temp)
}

func TestDemoAsJSON(t *testing.T) {
	t.Parallel()
	r := report[struct {
		Deleted    []string
		Violations []check.Violation
		MedianMS   float64 `json:"median_ms"`
		Repairs    []changeReport
	}](t, 0, "demo", "star:6", "--deletions", "2", "--attack", "max-degree", "--seed", "7")
	if len(r.Deleted) != 2 || len(r.Repairs) != 2 || r.Violations == nil || len(r.Violations) > 0 || r.MedianMS <= 0 {
		t.Fatalf("got %+v", r)
	}
	// The hub of a star is replaced by a tree over its leaves.
	if first := r.Repairs[0]; first.Lost != first.Check.Nodes || len(first.Noticed) != first.Lost || len(first.Added) != first.Lost-1 {
		t.Errorf("the first repair is %+v", first)
	}
}

func TestNoDaemonOutlivesTheDemo(t *testing.T) {
	// Under nohup the demo would inherit an ignored SIGHUP, and rightly go on. A
	// signal that is caught here has its default action there.
	if signal.Ignored(syscall.SIGHUP) {
		signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
		defer signal.Ignore(syscall.SIGHUP)
	}
	send := func(s syscall.Signal) func(*exec.Cmd, io.Closer) error {
		// A terminal signals the whole process group.
		return func(demo *exec.Cmd, _ io.Closer) error { return syscall.Kill(-demo.Process.Pid, s) }
	}
	for name, end := range map[string]func(*exec.Cmd, io.Closer) error{
		"Ctrl-C":      send(syscall.SIGINT),
		"SIGTERM":     send(syscall.SIGTERM),
		"SIGKILL":     send(syscall.SIGKILL),
		"hangup":      send(syscall.SIGHUP),
		"closed pipe": func(_ *exec.Cmd, pipe io.Closer) error { return pipe.Close() },
	} {
		t.Run(name, func(t *testing.T) {
			demo := exec.Command(binary(t), "demo", "ring:16", "--deletions", "100%")
			temp := t.TempDir()
			var log bytes.Buffer
			demo.Env, demo.Stderr = append(os.Environ(), "TMPDIR="+temp), &log
			demo.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
			pipe, err := demo.StdoutPipe()
			must(t, err)
			must(t, demo.Start())
			defer func() { _ = demo.Process.Kill() }()

			for lines := bufio.NewScanner(pipe); lines.Scan(); {
				if strings.HasPrefix(lines.Text(), "Killing") {
					break
				}
			}
			if len(processesIn(temp)) == 0 {
				t.Fatalf("the demo runs no daemon: %v\n%s", demo.Wait(), &log)
			}
			must(t, end(demo, pipe))
			_ = demo.Wait()

			if name == "SIGKILL" {
				await(t, func() error {
					if pids := processesIn(temp); len(pids) > 0 {
						return fmt.Errorf("processes %v are left", pids)
					}
					return nil
				})
				return
			}
			if code := demo.ProcessState.ExitCode(); code != 1 {
				t.Errorf("exit code %d, want 1\n%s", code, &log)
			}
			wantNothingIn(t, temp)
		})
	}
}
