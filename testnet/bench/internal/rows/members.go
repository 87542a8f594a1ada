package rows

import (
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/bench/internal/cluster"
	"github.com/healnode/healnode/testnet/bench/internal/kernel"
	"github.com/healnode/healnode/testnet/bench/internal/report"
)

const (
	busiestCrashKnown = "crash of the busiest"
	crashKnown        = "crash of another"
	tagKnown          = "tag change"

	wrongAtHealthy = "wrong failures at healthy nodes"
	wrongAtLossy   = "wrong failures at the lossy node"
	lossyChanges   = "changes of the lossy node"

	tagChanges = 3
)

func newsRow(s Settings) Row {
	return Row{
		Name:        "news",
		Work:        fmt.Sprintf("%d processes; from a change of a tag, or from SIGKILL, until the last node's member list shows it", s.Processes),
		Contestants: []Contestant{{healnode, false}, {memberlist, true}},
		Figures: []report.Figure{
			figure(busiestCrashKnown, "ms", ofPeers(1./50)), figure(crashKnown, "ms", ofPeers(1./50)), figure(tagKnown, "ms", ofPeers(1./5)),
		},
		Run: func(ctx context.Context, t *Trial) error {
			return t.onCluster(ctx, t.program(), func(c *cluster.Cluster) error { return t.news(ctx, c) })
		},
	}
}

func (t *Trial) news(ctx context.Context, c *cluster.Cluster) error {
	spread := func(figure string, kind cluster.ChangeKind, node int, change func() error) error {
		if err := errors.Join(c.Settle(ctx), c.AwaitLists(ctx, base.Patience), base.Sleep(ctx, breather)); err != nil {
			return err
		}
		took, err := c.Spread(ctx, kind, node, change)
		if err == nil {
			t.Samples.Add(figure, millis(took))
		}
		return err
	}
	nodes := t.shuffled(len(c.Graph))
	for _, node := range nodes[:tagChanges] {
		if err := spread(tagKnown, cluster.Updated, node, func() error { return c.Retag(ctx, node) }); err != nil {
			return err
		}
	}
	busiest, another := c.Graph.ByDegree()[0], nodes[0]
	if another == busiest {
		another = nodes[1]
	}
	if err := spread(busiestCrashKnown, cluster.Failed, busiest, func() error { return c.Signal(syscall.SIGKILL, busiest) }); err != nil {
		return err
	}
	return spread(crashKnown, cluster.Failed, another, func() error { return c.Signal(syscall.SIGKILL, another) })
}

func flapRow(s Settings) Row {
	return Row{
		Name: "flap",
		Work: fmt.Sprintf("%d processes; one loses every inbound packet for %v and then none for as long, %d times; "+
			"a wrong failure is one node calling a healthy one failed; merged is every list right within %v of the last loss", s.Processes, s.Flap, s.Flaps, 3*s.Flap),
		Contestants: []Contestant{{healnode, true}, {memberlist, true}},
		Figures: []report.Figure{
			figure(wrongAtHealthy, "", never()), figure(wrongAtLossy, "", nil), figure(lossyChanges, "", nil),
			figure(merged, "%", everything()), figure(mergedSoon, "ms", nil),
		},
		Run: func(ctx context.Context, t *Trial) error {
			lossy := t.shuffled(t.Processes)[0]
			return t.onCable(ctx, func(node int) bool { return node == lossy }, func(c *cluster.Cluster, cable *kernel.Cable) error {
				return t.flap(ctx, c, cable, lossy)
			})
		},
	}
}

func (t *Trial) flap(ctx context.Context, c *cluster.Cluster, cable *kernel.Cable, lossy int) error {
	if err := c.AwaitLists(ctx, base.Patience); err != nil {
		return err
	}
	var restored time.Time
	var wrongLists error
	outcome, err := c.Watch(ctx, func() error {
		for range t.Flaps {
			if err := errors.Join(cable.CutInbound(1), base.Sleep(ctx, t.Flap), cable.Mend()); err != nil {
				return err
			}
			restored = time.Now()
			if err := base.Sleep(ctx, t.Flap); err != nil {
				return err
			}
		}
		wrongLists = c.AwaitLists(ctx, 2*t.Flap)
		return context.Cause(ctx)
	})
	if err != nil {
		return err
	}
	count := tallyFlaps(outcome.Changes, lossy)
	t.Samples.Add(wrongAtHealthy, float64(count.wrongAtHealthy))
	t.Samples.Add(wrongAtLossy, float64(count.wrongAtLossy))
	t.Samples.Add(lossyChanges, float64(count.ofLossy)/float64(len(c.Graph)-1))
	if wrongLists != nil && t.Contestant == memberlist {
		t.Samples.Add(merged, 0)
		return nil
	}
	if wrongLists == nil {
		var last time.Duration
		for _, change := range outcome.Changes {
			if change.Kind != cluster.Updated {
				last = max(last, change.At.Sub(restored))
			}
		}
		t.Samples.Add(merged, 100)
		t.Samples.Add(mergedSoon, millis(last))
	}
	return wrongLists
}

type flapCount struct{ wrongAtHealthy, wrongAtLossy, ofLossy int }

// tallyFlaps calls no change of the lossy node's status wrong, since that node
// really is out of reach half the time.
func tallyFlaps(changes []cluster.Change, lossy int) (count flapCount) {
	for _, change := range changes {
		switch {
		case change.Kind == cluster.Updated || change.By == change.Of:
		case change.Of == lossy:
			count.ofLossy++
		case change.Kind == cluster.Failed && change.By == lossy:
			count.wrongAtLossy++
		case change.Kind == cluster.Failed:
			count.wrongAtHealthy++
		}
	}
	return count
}
