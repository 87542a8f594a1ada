package cli

import (
	"bufio"
	"context"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

// feed makes text the standard input of the commands that follow.
func feed(t *testing.T, text string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	before := os.Stdin
	os.Stdin = file
	t.Cleanup(func() {
		os.Stdin = before
		_ = file.Close()
	})
}

func wantOutput(t *testing.T, pattern string, code int, args ...string) {
	t.Helper()
	if got := nodeVerb(t, code, args...); !regexp.MustCompile(pattern).MatchString(got) {
		t.Errorf("%q printed %q, want %s", args, got, pattern)
	}
}

func TestBroadcastSendAndTrace(t *testing.T) {
	if testing.Short() {
		t.Skip("this waits out real timeouts")
	}
	a := startRun(t, "--name=a")
	b := startRun(t, "--name=b\u202e", "--peer", a.Listen[0])
	c := startRun(t, "--name=c", "--peer", b.Listen[0])
	a.await(t, "link-up")
	c.await(t, "link-up")
	t.Setenv("HEALNODE_API", a.API)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	atC, err := daemon.NewClient(c.API).EventsOf(ctx, daemon.Filter{Topics: []string{"t"}, Types: eventTypes([]string{"message"})})
	if err != nil {
		t.Fatal(err)
	}
	defer atC.Close()
	arrives := func(messages ...string) {
		t.Helper()
		for _, want := range messages {
			if e, err := atC.Next(); err != nil || e.Payload == nil || string(e.Data) != want {
				t.Fatalf("got %s, %v; want %.20q", describeEvent(e), err, want)
			}
		}
	}

	wantOutput(t, `^Accepted 1 message, 5 bytes\.\n$`, 0, "broadcast", "hello", "--topic=t")
	wantOutput(t, `0 bytes`, 0, "broadcast", "", "--topic=t")
	feed(t, "one\r\n\ntwo")
	wantOutput(t, `"messages": 3,\s+"bytes": 6`, 0, "broadcast", "--lines", "--topic=t", "--json")
	largest := strings.Repeat("\x00\n", overlay.MaxMessage/2)
	feed(t, largest)
	wantOutput(t, `1048576 bytes`, 0, "broadcast", "--topic=t")
	arrives("hello", "", "one", "", "two", largest)

	feed(t, largest+"x")
	wantOutput(t, `too large`, 2, "send", "c", "-", "--topic=t")
	feed(t, "short\n"+strings.Repeat("x", overlay.MaxMessage+3)+"\nlater\n")
	wantOutput(t, `stopped at line 2`, 2, "broadcast", "--lines", "--topic=t")
	arrives("short")
	wantOutput(t, `^c \(12D3\w+\) acknowledged 2 bytes; round trip [\d.]+ ms\.\n$`, 0, "send", "--topic=t", "c", "--", "-5")
	arrives("-5")

	wantOutput(t, `\n1 +b\\u202e +[\d.]+ ms +12D3\w+\n2 +c +[\d.]+ ms +12D3\w+\n$`, 0, "trace", "c")
	wantOutput(t, `"name": "c",\s+"round_trip_ns": \d+`, 0, "trace", "c", "--json")
	wantOutput(t, `outcome is unknown.*--timeout`, 1, "send", "nobody", "hello", "--timeout=20ms")
	wantOutput(t, `unknown node.*healnode graph`, 2, "send", "nobody", "hello")
	c.terminate()
	b.await(t, "peer-left")
	wantOutput(t, `dead node`, 1, "trace", "c")
}

func TestEventsShowsTheChosenMessagesAsText(t *testing.T) {
	a := startRun(t, "--name=a")
	t.Setenv("HEALNODE_API", a.API)
	screen, out := io.Pipe()
	exit := make(chan int)
	go func() {
		defer out.Close()
		exit <- Main(t.Context(), []string{"healnode", "events", "--type=message", "--topic=t"}, out, out)
	}()
	// The command gives no sign that it has subscribed, so messages keep coming.
	go func() {
		client := daemon.NewClient(a.API)
		for client.Broadcast(t.Context(), "other", nil) == nil && client.Broadcast(t.Context(), "t", []byte("\x1b[2J\n")) == nil {
			continue
		}
	}()
	lines := bufio.NewReader(screen)
	for range 2 {
		if line, _ := lines.ReadString('\n'); !strings.HasSuffix(line, `  a  [t] "\x1b[2J\n"`+"\n") {
			t.Errorf("events printed %q", line)
		}
	}
	a.terminate()
	go func() { _, _ = io.Copy(io.Discard, lines) }()
	if code := <-exit; code != 0 {
		t.Errorf("when the node stopped, events exited with %d", code)
	}
}

func TestTrafficVerbsExitWithTwoOnWrongUsage(t *testing.T) {
	for args, want := range map[string]string{
		"broadcast two words":      "put the message in quotes",
		"broadcast --lines hello":  "give no MESSAGE",
		"broadcast x --timeout 0s": "above zero",
		"send":                     "name the node",
		"trace a b":                "name one node",
	} {
		wantOutput(t, want, 2, strings.Fields(args)...)
	}
}
