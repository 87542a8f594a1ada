package cli

import (
	"context"
	"crypto/rand"
	"log/slog"
	"net"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/healnode/healnode/overlay"
)

func TestTheWatchdogIsFedOnlyWhileTheNodeAnswers(t *testing.T) {
	name := "@healnode-test-" + rand.Text()
	socket, err := net.ListenPacket("unixgram", name)
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	t.Setenv("NOTIFY_SOCKET", name)
	t.Setenv("WATCHDOG_USEC", "30000000")
	t.Setenv("WATCHDOG_PID", "")

	manager := serviceManager{slog.Default()}
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 90*time.Second)
		defer cancel()
		stuckFrom := time.Now().Add(25 * time.Second)
		manager.feedWatchdog(ctx, func(ctx context.Context) (overlay.Status, error) {
			if time.Now().After(stuckFrom) {
				<-ctx.Done()
			}
			return overlay.Status{}, ctx.Err()
		})
	})
	manager.notify(sdStopping)

	var got []string
	for buffer := make([]byte, 64); !slices.Contains(got, sdStopping); {
		n, _, err := socket.ReadFrom(buffer)
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, string(buffer[:n]))
	}
	if want := append(slices.Repeat([]string{"WATCHDOG=1"}, 3), "STOPPING=1"); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
