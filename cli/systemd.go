package cli

import (
	"context"
	"log/slog"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"github.com/healnode/healnode/overlay"
)

const (
	sdReady     = systemd.SdNotifyReady
	sdReloading = systemd.SdNotifyReloading
	sdStopping  = systemd.SdNotifyStopping
)

// serviceManager is systemd, if that has started the node. Otherwise its
// methods do nothing.
type serviceManager struct{ log *slog.Logger }

func (m serviceManager) notify(state string) {
	if _, err := systemd.SdNotify(false, state); err != nil {
		m.log.Warn("cannot notify the service manager; check NOTIFY_SOCKET", "error", err)
	}
}

// feedWatchdog vouches for the node only after its loop has answered, so that
// one that is stuck gets restarted although its process lives.
func (m serviceManager) feedWatchdog(ctx context.Context, status func(context.Context) (overlay.Status, error)) {
	limit, err := systemd.SdWatchdogEnabled(false)
	if err != nil {
		m.log.Warn("cannot feed the watchdog; check WATCHDOG_USEC and WATCHDOG_PID", "error", err)
	}
	if limit <= 0 {
		return
	}
	ticker := time.NewTicker(limit / 3)
	defer ticker.Stop()
	for {
		if _, err := status(ctx); err != nil {
			return
		}
		m.notify(systemd.SdNotifyWatchdog)
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}
