//go:build unix

package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

// fifo makes a named pipe, whose path handlers find in $FIFO. Reading it waits
// for a writer, and ends when the last one has gone.
func fifo(t *testing.T) (read func() []byte) {
	path := filepath.Join(t.TempDir(), "fifo")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("FIFO", path)
	return func() []byte {
		t.Helper()
		text := make(chan []byte, 1)
		go func() {
			all, _ := os.ReadFile(path)
			text <- all
		}()
		select {
		case all := <-text:
			return all
		case <-time.After(time.Minute):
			t.Fatal("no handler opened the pipe, or one still holds it")
			return nil
		}
	}
}

func TestAHookGetsTheChosenEventsAsJSONAndBlocksNothing(t *testing.T) {
	read := fifo(t)
	t.Chdir(t.TempDir())
	const hostile = `'; touch x; "$(touch x)" ` + "`touch x`"
	a := startRun(t, "--name=a", "--on-event", `{ cat; echo "$0" "$@"; env; } > "$FIFO"`, "--on-event-type=peer-left")
	b := startRun(t, "--name", hostile, "--peer", a.Listen[0])
	b.await(t, "link-up")
	b.terminate()
	a.await(t, "peer-left")

	// The handler is stuck until the pipe is read.
	nodeVerb(t, 0, "send", "a", "hello", "--api", a.API)
	line, surroundings, _ := bytes.Cut(read(), []byte("\n"))
	var event daemon.Event
	if err := json.Unmarshal(line, &event); err != nil || event.Type != overlay.PeerLeft || event.Name != hostile {
		t.Errorf("the handler read %s: %v", line, err)
	}
	if _, err := os.Stat("x"); err == nil || bytes.Contains(surroundings, []byte("touch x")) {
		t.Error("the name reached the shell, the handler's arguments or its environment")
	}
}

// handle runs a hook for two events that are larger than a pipe, and returns its warnings.
func (h hook) handle(ctx context.Context) string {
	var log bytes.Buffer
	handler := h.handlers(slog.New(slog.NewTextHandler(&log, nil)))[0]
	for range 2 {
		handler.Handle(ctx, daemon.Event{Event: overlay.Event{Payload: &overlay.Payload{Data: make([]byte, overlay.MaxMessage)}}})
	}
	return log.String()
}

func TestAHookThatFailsIsLoggedAndRunsAgain(t *testing.T) {
	log := hook{command: `printf 'no\033[2J luck'; head -c 100000 /dev/zero | tr '\0' x; exit 3`, timeout: time.Minute}.handle(t.Context())
	if strings.Count(log, `error="exit status 3" output="no\x1b[2J luckxx`) != 2 || len(log) > 4*maxHookOutput {
		t.Errorf("the log has %d bytes: %.300s", len(log), log)
	}
}

func TestAHookNeedNotReadItsEventOrWaitForItsChildren(t *testing.T) {
	t.Parallel()
	if log := (hook{command: "sleep 2 &", timeout: time.Minute}).handle(t.Context()); log != "" {
		t.Error(log)
	}
}

func TestASlowHookIsKilled(t *testing.T) {
	if log := (hook{command: "sleep 600", timeout: 10 * time.Millisecond}).handle(t.Context()); strings.Count(log, "killed after 10ms") != 2 {
		t.Errorf("the log is %q", log)
	}
}

func TestAStoppingNodeKillsItsHookWithAllChildrenAndSaysSo(t *testing.T) {
	fifo(t)
	ctx, stop := context.WithCancel(t.Context())
	log := make(chan string)
	go func() { log <- hook{command: `sleep 600 > "$FIFO" & wait`, timeout: time.Minute}.handle(ctx) }()
	held, err := os.Open(os.Getenv("FIFO"))
	if stop(); err != nil {
		t.Fatal(err)
	}
	defer held.Close()
	_ = held.SetReadDeadline(time.Now().Add(time.Minute))
	if _, err := io.ReadAll(held); err != nil {
		t.Errorf("the child still holds the pipe: %v", err)
	}
	if text := <-log; strings.Count(text, "\n") != 1 || !strings.Contains(text, "misses this event and all later ones") {
		t.Errorf("the log is %q", text)
	}
}
