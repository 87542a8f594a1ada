package rows

import (
	"context"
	"errors"
	"fmt"

	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/bench/internal/cluster"
	"github.com/healnode/healnode/testnet/bench/internal/kernel"
	"github.com/healnode/healnode/testnet/bench/internal/report"
)

const (
	merged     = "merged"
	mergedSoon = "time to merge"
)

func partitionRow(s Settings) Row {
	// At full size, this is more than memberlist's 30 s between full exchanges.
	patience := s.Partition * 2 / 3
	return Row{
		Name: "partition",
		Work: fmt.Sprintf("%d processes, in random halves that lose every packet between them for %v; "+
			"until the base graph is back, or every member list is right, if within %v", s.Processes, s.Partition, patience),
		Contestants: []Contestant{{healnode, true}, {memberlist, true}},
		Figures:     []report.Figure{figure(merged, "%", everything()), figure(mergedSoon, "ms", atMost(5000))},
		Run: func(ctx context.Context, t *Trial) error {
			g, err := t.scaleFree(t.Processes)
			if err != nil {
				return err
			}
			cable, err := kernel.NewCable()
			if err != nil {
				t.Skipped = fmt.Sprintf("a partition needs root or user namespaces, iproute2 and nftables: %v", err)
				return nil
			}
			defer cable.Close()
			sides := t.shuffled(len(g))
			c, err := cluster.Start(ctx, cluster.Options{
				Graph: g, Program: t.program(), Dir: t.Dir, Crashed: t.Abort,
				Site: func(node int) *kernel.Site { return cable.Ends[sides[node]%2] },
			})
			if err != nil {
				return err
			}
			defer c.Close()

			apart, err := c.Watch(ctx, func() error { return errors.Join(cable.Cut(), base.Sleep(ctx, t.Partition)) })
			if err != nil {
				return err
			}
			if apart.Evicted == 0 {
				return errors.New("no node noticed the partition; give a longer --partition")
			}
			c.History.Overlapped = true
			outcome, err := c.Time(ctx, patience, cable.Mend)
			if errors.Is(err, base.ErrTimeout) && t.Contestant == memberlist {
				t.Samples.Add(merged, 0)
				return nil
			}
			if err == nil {
				t.Samples.Add(merged, 100)
				t.Samples.Add(mergedSoon, millis(outcome.Mended))
			}
			return err
		},
	}
}
