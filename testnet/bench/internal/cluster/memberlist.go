package cluster

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"math"
	"os/exec"
	"strconv"
	"sync"
	"syscall"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/healnode/healnode/testnet/bench/internal/base"
)

// Memberlist runs the program in the folder member.
type Memberlist struct {
	Binary string

	cluster *Cluster
	key     base.Key

	mu sync.Mutex
	// lists holds each node's members, as its output tells.
	lists    []map[int]bool
	timeline *timeline
}

// MemberlistPause is the longest pause that memberlist is sure to sit out in a
// cluster of that size: the least time for which it suspects a node.
func MemberlistPause(nodes int) time.Duration {
	lan := memberlist.DefaultLANConfig()
	intervals := float64(lan.SuspicionMult) * max(1, math.Log10(float64(nodes)))
	return time.Duration(intervals * float64(lan.ProbeInterval)).Truncate(100 * time.Millisecond)
}

func (m *Memberlist) prepare(c *Cluster, key base.Key) error { //nolint:unparam // Program asks for the error
	m.cluster, m.key = c, key
	for range c.Graph {
		m.lists = append(m.lists, map[int]bool{})
	}
	return nil
}

func (m *Memberlist) command(node int) *exec.Cmd {
	cmd := exec.Command(m.Binary, "--name", strconv.Itoa(node), "--key", fmt.Sprintf("%x", m.key[:]),
		"--ip", m.cluster.nodes[node].site.IP, "--port", strconv.Itoa(base.Port(node)))
	for _, v := range m.cluster.Graph.Earlier(node) {
		cmd.Args = append(cmd.Args, m.cluster.addr(v))
	}
	cmd.Stdout = &memberOutput{Memberlist: m, node: node}
	return cmd
}

type memberOutput struct {
	*Memberlist
	node   int
	unread []byte
}

func (o *memberOutput) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.unread = append(o.unread, p...)
	for {
		line, rest, complete := bytes.Cut(o.unread, []byte("\n"))
		if !complete {
			return len(p), nil
		}
		o.unread = rest
		var nanos int64
		change := Change{By: o.node}
		if _, err := fmt.Sscan(string(line), &nanos, &change.Of, &change.Kind); err != nil {
			return 0, fmt.Errorf("cannot read %q: %w", line, err)
		}
		change.At = time.Unix(0, nanos)
		o.lists[o.node][change.Of] = change.Kind != Failed
		evicted := ""
		if change.Kind == Failed {
			evicted = strconv.Itoa(change.Of)
		}
		if o.timeline != nil {
			o.timeline.note(change.At, evicted)
			o.timeline.noteChange(change)
		}
	}
}

func (m *Memberlist) answers(_ context.Context, node int) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.lists[node][node] {
		return fmt.Errorf("node %d has not started", node)
	}
	return nil
}

func (m *Memberlist) follow(_ context.Context, t *timeline) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.timeline = t
	return nil
}

func (m *Memberlist) whole(ctx context.Context) error { return m.cluster.listsRight(ctx) }

func (m *Memberlist) members(_ context.Context, node int) (map[int]bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return maps.Clone(m.lists[node]), nil
}

func (m *Memberlist) retag(_ context.Context, node int) error {
	return m.cluster.nodes[node].process.Signal(syscall.SIGUSR1)
}
