// Package process starts processes and finds them again from another command.
// A PID alone would not do, since the kernel hands it out again.
package process

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"time"
)

// Process names one process for ever. The zero Process is dead.
type Process struct {
	PID int `json:"pid"`
	// Birth is the kernel's word on when the process started.
	Birth string `json:"birth"`
}

// State is what the kernel says of a process.
type State string

// The states of a process.
const (
	Running State = "running"
	Paused  State = "paused"
	Dead    State = "dead"
)

// Start runs cmd out of reach of the terminal's Ctrl-C. On Linux, a tied
// process is killed when this one ends, however it ends.
func Start(cmd *exec.Cmd, tied bool) (Process, error) {
	cmd.SysProcAttr = attributes(tied)
	var p Process
	started := make(chan error)
	go func() {
		// Linux ties a child to the thread that forked it, so that thread must last.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		if err := cmd.Start(); err != nil {
			started <- err
			return
		}
		// Until Wait reaps it, the PID cannot be anyone else's.
		p.PID = cmd.Process.Pid
		p.Birth, _ = inspect(p.PID)
		started <- nil
		_ = cmd.Wait()
	}()
	err := <-started
	return p, err
}

// State returns Dead also if the PID now belongs to another process.
func (p Process) State() State {
	if p.PID <= 0 {
		return Dead
	}
	birth, state := inspect(p.PID)
	if birth != p.Birth {
		return Dead
	}
	return state
}

// Become signals the process to enter a state, and does nothing if it is dead.
func (p Process) Become(state State) error {
	// The handle comes first: on Linux and Windows it sticks to one process, so
	// the PID cannot change hands between the check and the signal.
	handle, findErr := os.FindProcess(p.PID)
	if findErr == nil {
		defer func() { _ = handle.Release() }()
	}
	if p.State() == Dead {
		return nil
	}
	if findErr != nil {
		return findErr
	}
	if err := signal(handle, state); err != nil && !errors.Is(err, os.ErrProcessDone) {
		return err
	}
	return nil
}

// Await returns once the process is in the given state, or dead.
func (p Process) Await(ctx context.Context, state State) error {
	for {
		now := p.State()
		if now == state || now == Dead {
			return nil
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("process %d is still %s: %w", p.PID, now, context.Cause(ctx))
		case <-time.After(5 * time.Millisecond):
		}
	}
}
