package cli

import (
	"context"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

func TestANodeWithATestIntervalBroadcastsNumbersInOrder(t *testing.T) {
	n := startRun(t, "--test-interval=5ms")
	defer n.terminate()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	events, err := daemon.NewClient(n.API).EventsOf(ctx, daemon.Filter{Types: []overlay.EventType{overlay.MessageReceived}})
	if err != nil {
		t.Fatal(err)
	}
	defer events.Close()
	var numbers [2]int
	for i := range numbers {
		event, err := events.Next()
		if err != nil || event.Topic != testTopic {
			t.Fatalf("got %+v, %v", event, err)
		}
		numbers[i], _ = strconv.Atoi(string(event.Data))
	}
	if numbers[1] != numbers[0]+1 {
		t.Errorf("two messages in a row read %v", numbers)
	}
}

func TestABadTestIntervalIsRefused(t *testing.T) {
	for _, interval := range []string{"-1s", "1ns", "5", "often"} {
		if out := nodeVerb(t, 2, "config", "check", "--test-interval="+interval); !strings.Contains(out, "at least 1ms") {
			t.Errorf("--test-interval=%s: %s", interval, out)
		}
	}
}
