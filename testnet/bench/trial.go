package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"syscall"
	"time"

	"github.com/healnode/healnode/testnet/bench/internal/kernel"
	"github.com/healnode/healnode/testnet/bench/internal/report"
	"github.com/healnode/healnode/testnet/bench/internal/rows"
)

// orderVariable makes this program carry out the order that it holds.
const orderVariable = "HEALNODE_BENCH_TRIAL"

// An order describes one trial. Each runs in a process of its own, so that it
// inherits no heap from another, and has a loopback whose bytes are all its own.
type order struct {
	Settings        rows.Settings
	Row, Contestant string
	Seed            uint64
	Dir             string
	Isolated        bool
}

func (o order) carryOut(ctx context.Context, dir string) report.Trial {
	trial, err := o.spawn(ctx, dir)
	if trial.Contestant = o.Contestant; err != nil {
		trial.Failure = err.Error()
	}
	if trial.Failure != "" {
		trial.Failure = fmt.Sprintf("with seed %d, %s", o.Seed, trial.Failure)
	}
	return trial
}

func (o order) spawn(ctx context.Context, dir string) (trial report.Trial, err error) {
	if o.Dir, err = os.MkdirTemp(dir, "trial"); err != nil {
		return trial, err
	}
	defer os.RemoveAll(o.Dir)
	// The child is tied to the thread that starts it.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()

	var cmd *exec.Cmd
	var stdout, stderr bytes.Buffer
	for _, o.Isolated = range []bool{true, false} {
		text, _ := json.Marshal(o)
		cmd = exec.CommandContext(ctx, "/proc/self/exe")
		cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), orderVariable+"="+string(text)), &stdout, &stderr
		cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(syscall.SIGTERM) }, 10*time.Second
		cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
		if o.Isolated {
			kernel.Isolate(cmd.SysProcAttr)
		}
		if err = cmd.Start(); err != nil {
			continue
		}
		if err = cmd.Wait(); cmd.ProcessState.ExitCode() != exitNoLoopback {
			break
		}
	}
	if err != nil {
		return trial, fmt.Errorf("%w: %q", err, stderr.Bytes()[:min(stderr.Len(), 2000)])
	}
	err = json.Unmarshal(stdout.Bytes(), &trial)
	return trial, err
}

// exitNoLoopback asks for another try without a namespace. Ubuntu lets anyone
// make one, but gives them no rights in it.
const exitNoLoopback = 3

// serveTrial is the other end of spawn.
func serveTrial(ctx context.Context, text string, stdout io.Writer) int {
	var o order
	if json.Unmarshal([]byte(text), &o) != nil {
		return 2
	}
	all := allRows(o.Settings)
	i := slices.IndexFunc(all, func(row rows.Row) bool { return row.Name == o.Row })
	if i < 0 {
		return 2
	}
	if o.Isolated && kernel.RaiseLoopback() != nil {
		return exitNoLoopback
	}
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	t := &rows.Trial{
		Settings: o.Settings, Trial: report.Trial{Contestant: o.Contestant, Samples: report.Samples{}},
		Seed: o.Seed, Dir: o.Dir, Isolated: o.Isolated, Abort: abort,
	}
	err := all[i].Run(ctx, t)
	if err = cmp.Or(context.Cause(ctx), err); err != nil {
		t.Failure = err.Error()
	}
	if json.NewEncoder(stdout).Encode(t.Trial) != nil {
		return 1
	}
	return 0
}
