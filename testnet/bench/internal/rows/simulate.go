package rows

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"github.com/healnode/healnode/testnet/bench/internal/report"
)

func simulateRow(s Settings) Row {
	const took = "time"
	return Row{
		Name: "simulate", Topology: filepath.Base(s.Topology),
		Work:        fmt.Sprintf("the simulator on %q, with --deletions 10%%; a broken promise fails the trial", filepath.Base(s.Topology)),
		Contestants: []Contestant{{Name: healnode}},
		Figures:     []report.Figure{figure(took, "ms", nil), figure(resident, "MiB", nil)},
		Run: func(ctx context.Context, t *Trial) error {
			cmd, began := exec.CommandContext(ctx, t.Healnode, "simulate", "--deletions", "10%", "--", t.Topology), time.Now()
			cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
			if out, err := cmd.CombinedOutput(); err != nil {
				return fmt.Errorf("%w: %q", err, out[max(0, len(out)-600):])
			}
			t.Samples.Add(took, millis(time.Since(began)))
			t.Samples.Add(resident, float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)/1024)
			return nil
		},
	}
}
