package rows

import (
	"context"
	"fmt"
	"syscall"
	"time"

	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/bench/internal/cluster"
	"github.com/healnode/healnode/testnet/bench/internal/kernel"
	"github.com/healnode/healnode/testnet/bench/internal/report"
)

const (
	idleBytes     = "traffic"
	silenceSeen   = "time to notice silence"
	bytesToNotice = "traffic × that time"
	idleCPU       = "CPU"
	resident      = "resident memory"
	private       = "of which private"

	noByteCounts = "counting bytes needs a network namespace, and so root or user namespaces"
)

func idleRow(s Settings) Row {
	return Row{
		Name:        "idle",
		Work:        fmt.Sprintf("%d processes left alone for %v; the mean of a node, with IP headers", s.Processes, s.Idle),
		Contestants: []Contestant{{healnode, true}, {memberlist, true}},
		Figures: []report.Figure{
			figure(idleBytes, "B/s", nil), figure(silenceSeen, "ms", nil), figure(bytesToNotice, "B", ofPeers(1)),
			figure(idleCPU, "ms/s", ofPeers(1)), figure(resident, "MiB", ofPeers(2)), figure(private, "MiB", nil),
		},
		Run: func(ctx context.Context, t *Trial) error {
			return t.onCluster(ctx, t.program(), func(c *cluster.Cluster) error { return t.idle(ctx, c) })
		},
	}
}

func (t *Trial) idle(ctx context.Context, c *cluster.Cluster) error {
	r, err := t.rest(ctx, c)
	if err != nil {
		return err
	}
	var sum kernel.Usage
	for _, u := range r.nodes {
		sum.CPU, sum.Resident, sum.Private = sum.CPU+u.CPU, sum.Resident+u.Resident, sum.Private+u.Private
	}
	n := float64(len(r.nodes))
	t.Samples.Add(idleCPU, millis(sum.CPU)/r.seconds/n)
	t.Samples.Add(resident, sum.Resident/n)
	t.Samples.Add(private, sum.Private/n)

	outcome, err := strike(ctx, c, syscall.SIGSTOP, c.Graph.ByDegree()[0])
	if err != nil {
		return err
	}
	t.Samples.Add(silenceSeen, millis(outcome.Noticed))
	if !t.Isolated {
		t.Skipped = noByteCounts
		return nil
	}
	t.Samples.Add(idleBytes, r.bytes/r.seconds/n)
	t.Samples.Add(bytesToNotice, r.bytes/r.seconds/n*outcome.Noticed.Seconds())
	return nil
}

// reading holds a cluster's counters.
type reading struct {
	seconds, bytes float64
	nodes          []kernel.Usage
}

func read(c *cluster.Cluster, since time.Time) (r reading, err error) {
	r.seconds, r.nodes = time.Since(since).Seconds(), make([]kernel.Usage, len(c.Graph))
	r.bytes, err = kernel.LoopbackBytes()
	for node := 0; node < len(r.nodes) && err == nil; node++ {
		r.nodes[node], err = c.Usage(node)
	}
	return r, err
}

// rest leaves a cluster alone, and returns what it spent meanwhile and holds at the end.
func (t *Trial) rest(ctx context.Context, c *cluster.Cluster) (reading, error) {
	// The gossip about the start goes on for a while after all have heard it.
	if err := base.Sleep(ctx, t.Idle/6); err != nil {
		return reading{}, err
	}
	began := time.Now()
	before, err := read(c, began)
	if err != nil {
		return reading{}, err
	}
	if err := base.Sleep(ctx, t.Idle); err != nil {
		return reading{}, err
	}
	after, err := read(c, began)
	after.bytes -= before.bytes
	for i := range after.nodes {
		after.nodes[i].CPU -= before.nodes[i].CPU
		after.nodes[i].Written -= before.nodes[i].Written
	}
	return after, err
}
