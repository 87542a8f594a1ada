package cli

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/healnode/healnode/daemon"
)

// testTopic marks the broadcasts of --test-interval, so that a reader can pass over them.
const testTopic = "healnode-test"

func testIntervalSetting(to *time.Duration) setting {
	usage := "broadcast a small message on the topic " + testTopic + " every `DURATION`, to watch delivery on a testnet; 0 for none"
	return parsedSetting("test-interval", to, usage, func(text string) (time.Duration, error) {
		interval, err := time.ParseDuration(text)
		if err != nil || interval != 0 && interval < time.Millisecond {
			return 0, errors.New("is neither 0 nor a duration of at least 1ms, such as 500ms")
		}
		return interval, nil
	})
}

// sendTestStream broadcasts the numbers from 1 up until ctx ends. While the
// overlay is not keeping up it sends fewer, and makes up for none.
func sendTestStream(ctx context.Context, node *daemon.Node, interval time.Duration) {
	if interval == 0 {
		return
	}
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for next := 1; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			if node.Broadcast(ctx, testTopic, []byte(strconv.Itoa(next))) == nil {
				next++
			}
		}
	}
}
