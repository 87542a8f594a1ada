package rows

import (
	"context"
	"errors"
	"fmt"
	"time"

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
			sides := t.shuffled(t.Processes)
			return t.onCable(ctx, func(node int) bool { return sides[node]%2 == 1 }, func(c *cluster.Cluster, cable *kernel.Cable) error {
				return t.partition(ctx, c, cable, patience)
			})
		},
	}
}

// onCable has work done by a cluster whose far nodes are at end 1 of a cable.
func (t *Trial) onCable(ctx context.Context, far func(node int) bool, work func(*cluster.Cluster, *kernel.Cable) error) error {
	g, err := t.scaleFree(t.Processes)
	if err != nil {
		return err
	}
	cable, err := kernel.NewCable()
	if err != nil {
		t.Skipped = fmt.Sprintf("dropping packets needs root or user namespaces, iproute2 and nftables: %v", err)
		return nil
	}
	defer cable.Close()
	c, err := cluster.Start(ctx, cluster.Options{
		Graph: g, Program: t.program(), Dir: t.Dir, Crashed: t.Abort,
		Site: func(node int) *kernel.Site {
			if far(node) {
				return cable.Ends[1]
			}
			return cable.Ends[0]
		},
	})
	if err != nil {
		return err
	}
	defer c.Close()
	return work(c, cable)
}

func (t *Trial) partition(ctx context.Context, c *cluster.Cluster, cable *kernel.Cable, patience time.Duration) error {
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
}
