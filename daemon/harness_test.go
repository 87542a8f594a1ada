package daemon

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/overlay"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

// site is one node's configuration and log, and the node while it runs.
type site struct {
	*Node
	t   *testing.T
	cfg Config

	mu     sync.Mutex
	logged bytes.Buffer
}

// newSite gives a node base edges to peers. It does not start it.
func newSite(t *testing.T, name string, peers ...*site) *site {
	s := &site{t: t, cfg: DefaultConfig()}
	s.cfg.Name, s.cfg.DataDir, s.cfg.API = name, t.TempDir(), ""
	s.cfg.Listen = []string{loopback.FreeAddr(t)}
	s.cfg.Timing.Redial = 200 * time.Millisecond
	s.cfg.Resolver = new(loopback.Resolver)
	s.cfg.Logger = slog.New(slog.NewTextHandler(s, &slog.HandlerOptions{Level: slog.LevelDebug}))
	for _, p := range peers {
		s.cfg.Peers = append(s.cfg.Peers, p.addr())
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("log of %s:\n%s", name, strings.Join(s.lines("level="), ""))
		}
	})
	return s
}

func (s *site) addr() string { return s.cfg.Listen[0] }

func (s *site) with(change func(*Config)) *site {
	change(&s.cfg)
	return s
}

func (s *site) joining(degree int, entries ...*site) *site {
	s.cfg.Degree = degree
	for _, entry := range entries {
		s.cfg.Join = append(s.cfg.Join, entry.addr())
	}
	return s
}

func (s *site) start() *site {
	s.t.Helper()
	node, err := Start(s.t.Context(), s.cfg)
	must(s.t, err)
	s.Node = node
	s.t.Cleanup(func() { _ = node.Close() })
	return s
}

func (s *site) crash() { must(s.t, s.Close()) }

func (s *site) status() overlay.Status {
	s.t.Helper()
	status, err := s.Status(s.t.Context())
	must(s.t, err)
	return status
}

// links describes the links as "name:kinds", in order.
func links(status overlay.Status) string {
	texts := lists.Map(status.Links, func(l overlay.LinkStatus) string {
		text := l.Name + ":" + strings.Join(lists.Retype[string](l.Kinds), "+")
		if l.State != overlay.Up {
			text += "(" + string(l.State) + ")"
		}
		return text
	})
	slices.Sort(texts)
	return strings.Join(texts, " ")
}

// settles waits for the node to settle with exactly these links.
func (s *site) settles(want string) {
	s.t.Helper()
	loopback.Eventually(s.t, func() error {
		if status := s.status(); !status.Settled || links(status) != want {
			return fmt.Errorf("%s has links %q, want %q; settled: %t", s.cfg.Name, links(status), want, status.Settled)
		}
		return nil
	})
}

func (s *site) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.logged.Write(p)
}

// lines returns the lines of the log that have all these parts.
func (s *site) lines(parts ...string) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Collect(strings.Lines(s.logged.String())), func(line string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(line, part) })
	})
}

func (s *site) logs(times int, parts ...string) {
	s.t.Helper()
	loopback.Eventually(s.t, func() error {
		if got := len(s.lines(parts...)); got < times {
			return fmt.Errorf("%s logged %q %d times, want %d", s.cfg.Name, parts, got, times)
		}
		return nil
	})
}

// warnsOnce waits for a trouble to recur, and checks that only one line warned of it.
func (s *site) warnsOnce(text string) {
	s.t.Helper()
	s.logs(2, text)
	if warnings := s.lines("level=WARN", text); len(warnings) != 1 {
		s.t.Errorf("%s warned of %q %d times", s.cfg.Name, text, len(warnings))
	}
}

func (s *site) neverLogged(text string) {
	s.t.Helper()
	if lines := s.lines(text); len(lines) > 0 {
		s.t.Errorf("%s logged %s", s.cfg.Name, lines[0])
	}
}

func writeFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func keyText(digit string) string {
	return keyHeader + "\n/base16/\n" + strings.Repeat(digit, 64) + "\n"
}
