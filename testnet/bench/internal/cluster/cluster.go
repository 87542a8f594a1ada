// Package cluster runs healnode or memberlist as one process for each node of a
// graph, signals those processes, and times what the others make of it.
package cluster

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/bench/internal/kernel"
	"github.com/healnode/healnode/testnet/check"
)

// Program is a contestant. Each serves one Cluster.
type Program interface {
	// prepare comes before all else.
	prepare(c *Cluster, key base.Key) error
	command(node int) *exec.Cmd
	// answers returns nil once a node listens.
	answers(ctx context.Context, node int) error
	// follow has the live nodes' events noted from now until ctx ends.
	follow(ctx context.Context, t *timeline) error
	// whole returns nil if the live nodes have nothing left to learn or mend.
	whole(ctx context.Context) error
	// members returns the nodes that one lists as alive.
	members(ctx context.Context, node int) (map[int]bool, error)
	retag(ctx context.Context, node int) error
}

// Cluster is a set of processes. Only Alive may be called concurrently.
type Cluster struct {
	Graph base.Graph
	// History says what the cluster has been through, and so what healnode promises.
	History check.Options

	program Program
	dir     string
	sites   []*kernel.Site
	nodes   []node
	crashed context.CancelCauseFunc
	reapers sync.WaitGroup
}

type node struct {
	site    *kernel.Site
	process *os.Process
	exited  chan struct{}
	alive   atomic.Bool
}

// Options describe a Cluster.
type Options struct {
	Graph   base.Graph
	Program Program
	// Dir is the caller's to remove.
	Dir string
	// Site says where a node runs. By default all run in this process's namespace.
	Site func(node int) *kernel.Site
	// Crashed is told of a process that ends unasked.
	Crashed context.CancelCauseFunc
}

// Start starts the nodes in turn, and returns once they have all found each other.
func Start(ctx context.Context, o Options) (*Cluster, error) {
	c := &Cluster{Graph: o.Graph, program: o.Program, nodes: make([]node, len(o.Graph)), crashed: o.Crashed}
	if o.Site == nil {
		c.sites = []*kernel.Site{kernel.NewSite()}
		o.Site = func(int) *kernel.Site { return c.sites[0] }
	}
	for i := range c.nodes {
		c.nodes[i].site = o.Site(i)
	}
	if err := c.start(ctx, o.Dir); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Cluster) start(ctx context.Context, dir string) (err error) {
	if c.dir, err = os.MkdirTemp(dir, "cluster"); err != nil {
		return err
	}
	if err := c.program.prepare(c, base.NewKey()); err != nil {
		return err
	}
	for i := range c.nodes {
		if err := c.Launch(ctx, i); err != nil {
			return err
		}
	}
	return c.Settle(ctx)
}

// Launch starts a node that is not running, and returns once it listens.
func (c *Cluster) Launch(ctx context.Context, i int) error {
	n := &c.nodes[i]
	if n.exited != nil {
		<-n.exited
	}
	log, err := os.OpenFile(c.path(i)+".log", os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	cmd := c.program.command(i)
	cmd.Env, cmd.Stderr = []string{}, log
	if err := n.site.Start(cmd); err != nil {
		return err
	}
	exited := make(chan struct{})
	n.process, n.exited = cmd.Process, exited
	n.alive.Store(true)
	c.reapers.Go(func() {
		defer close(exited)
		if err := cmd.Wait(); n.alive.Load() {
			text, _ := os.ReadFile(log.Name())
			c.crashed(fmt.Errorf("node %d ended by itself (%w); its log ends %q", i, err, bytes.TrimSpace(text[max(0, len(text)-600):])))
		}
	})
	return base.Await(ctx, base.Patience, func() error { return c.program.answers(ctx, i) })
}

// Settle waits until the live nodes have nothing left to learn or mend.
func (c *Cluster) Settle(ctx context.Context) error {
	return base.Await(ctx, base.Patience, func() error { return c.program.whole(ctx) })
}

// Alive reports that a node runs, and is not frozen.
func (c *Cluster) Alive(node int) bool { return c.nodes[node].alive.Load() }

// Signal sends nodes SIGKILL, SIGSTOP or SIGCONT.
func (c *Cluster) Signal(signal syscall.Signal, nodes ...int) error {
	for _, i := range nodes {
		c.nodes[i].alive.Store(signal == syscall.SIGCONT)
		if err := c.nodes[i].process.Signal(signal); err != nil {
			return fmt.Errorf("cannot signal node %d: %w", i, err)
		}
	}
	return nil
}

// Usage reads what a running node costs.
func (c *Cluster) Usage(node int) (kernel.Usage, error) {
	return kernel.UsageOf(c.nodes[node].process.Pid)
}

// Close kills every process, and waits for its end.
func (c *Cluster) Close() {
	// Frozen first, so that none sets about repairing the loss of the others.
	for _, signal := range []syscall.Signal{syscall.SIGSTOP, syscall.SIGKILL} {
		for i := range c.nodes {
			if c.nodes[i].process != nil {
				_ = c.Signal(signal, i)
			}
		}
	}
	c.reapers.Wait()
	for _, site := range c.sites {
		site.Close()
	}
}

func (c *Cluster) path(node int) string { return filepath.Join(c.dir, strconv.Itoa(node)) }

func (c *Cluster) addr(node int) string {
	return fmt.Sprint(c.nodes[node].site.IP, ":", base.Port(node))
}
