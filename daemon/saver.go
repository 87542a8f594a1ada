package daemon

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/healnode/healnode/daemon/internal/datadir"
	"github.com/healnode/healnode/daemon/internal/discovery"
	"github.com/healnode/healnode/overlay"
)

const (
	// saveDelay gathers a burst of changes into one write, and keeps that write
	// out of the repair that caused them.
	saveDelay = 100 * time.Millisecond
	saveRetry = time.Second
)

// saver writes the latest state to the data directory, off the loop.
type saver struct {
	dir   *datadir.Dir
	log   *slog.Logger
	known func() []discovery.Peer

	state   atomic.Pointer[overlay.State]
	dirty   chan struct{}
	failing atomic.Bool
}

func (s *saver) set(state overlay.State) {
	s.state.Store(&state)
	s.touch()
}

func (s *saver) touch() {
	select {
	case s.dirty <- struct{}{}:
	default:
	}
}

func (s *saver) run(ctx context.Context) {
	for {
		select {
		case <-s.dirty:
		case <-ctx.Done():
			return
		}
		delay := saveDelay
		if s.failing.Load() {
			delay = saveRetry
		}
		select {
		case <-time.After(delay):
			s.save()
		case <-ctx.Done():
			return
		}
	}
}

// save must not run beside run.
func (s *saver) save() {
	select {
	case <-s.dirty:
	default:
	}
	err := s.dir.Save(datadir.State{Overlay: *s.state.Load(), Known: s.known()})
	switch failed := s.failing.Swap(err != nil); {
	case err != nil && !failed:
		s.log.Warn("cannot save the state; the node keeps healing and will try again; free some space in the data directory",
			"error", err)
	case err == nil && failed:
		s.log.Info("the state is saved again")
	}
	if err != nil {
		s.touch()
	}
}
