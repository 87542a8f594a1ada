package cluster

import (
	"context"
	"fmt"
	"time"

	"github.com/healnode/healnode/testnet/bench/internal/base"
)

// ChangeKind says what happened to a member. Its values are what the program in
// the folder member prints.
type ChangeKind string

// The kinds of change. Failed includes a member that is said to have left.
const (
	Joined  ChangeKind = "joined"
	Failed  ChangeKind = "failed"
	Updated ChangeKind = "updated"
)

// Change is one change to the member list of node By.
type Change struct {
	By, Of int
	Kind   ChangeKind
	// At is the node's own timestamp.
	At time.Time
}

// Retag gives a tag of a running node a new value.
func (c *Cluster) Retag(ctx context.Context, node int) error { return c.program.retag(ctx, node) }

// AwaitLists waits until every live node lists exactly the living as alive.
func (c *Cluster) AwaitLists(ctx context.Context, patience time.Duration) error {
	return base.Await(ctx, patience, func() error { return c.listsRight(ctx) })
}

func (c *Cluster) listsRight(ctx context.Context) error {
	for node := range c.Graph {
		if !c.Alive(node) {
			continue
		}
		listed, err := c.program.members(ctx, node)
		if err != nil {
			return err
		}
		for peer := range c.Graph {
			if listed[peer] != c.Alive(peer) {
				return fmt.Errorf("the member list of node %d is wrong about node %d", node, peer)
			}
		}
	}
	return nil
}

// Spread makes a change to one node, and returns how long it took until the last
// of the other live nodes listed it. No node is asked anything meanwhile.
func (c *Cluster) Spread(ctx context.Context, kind ChangeKind, of int, change func() error) (last time.Duration, err error) {
	_, err = c.watch(ctx, func(t *timeline) error {
		if err := change(); err != nil {
			return err
		}
		return base.Await(ctx, base.Patience, func() error {
			heard := t.firstHeard(kind, of)
			for node := range c.Graph {
				if _, knows := heard[node]; !knows && node != of && c.Alive(node) {
					return fmt.Errorf("node %d has not heard that node %d has %s", node, of, kind)
				}
				last = max(last, heard[node])
			}
			return nil
		})
	})
	return last, err
}

func (t *timeline) noteChange(change Change) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.began.IsZero() && !change.At.Before(t.began) {
		t.outcome.Changes = append(t.outcome.Changes, change)
	}
}

// firstHeard returns when each node first listed a change.
func (t *timeline) firstHeard(kind ChangeKind, of int) map[int]time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	heard := map[int]time.Duration{}
	for _, change := range t.outcome.Changes {
		if _, again := heard[change.By]; !again && change.Kind == kind && change.Of == of {
			heard[change.By] = change.At.Sub(t.began)
		}
	}
	return heard
}
