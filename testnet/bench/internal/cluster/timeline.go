package cluster

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/healnode/healnode/testnet/bench/internal/base"
)

// calm is how long events must have stopped before nodes are asked how they
// stand, since asking would slow the repair that is being timed.
const calm = 250 * time.Millisecond

// Outcome is how a cluster took a change. Times are those that the nodes put
// on their own events, counted from just before the change.
type Outcome struct {
	// Noticed is when the first node gave another up for dead, and Evicted how many
	// nodes were given up.
	Noticed time.Duration
	Evicted int
	// Mended is the last change to healnode's links, or to memberlist's lists.
	Mended time.Duration
	// Changes are those of all member lists.
	Changes []Change
}

type timeline struct {
	mu           sync.Mutex
	began, heard time.Time
	evicted      map[string]bool
	outcome      Outcome
}

// note records a change at some node: that it evicted a peer, or if that is
// empty, any other.
func (t *timeline) note(at time.Time, evicted string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.began.IsZero() || at.Before(t.began) {
		return
	}
	after := at.Sub(t.began)
	t.heard, t.outcome.Mended = time.Now(), max(t.outcome.Mended, after)
	if evicted != "" {
		if len(t.evicted) == 0 || after < t.outcome.Noticed {
			t.outcome.Noticed = after
		}
		t.evicted[evicted] = true
		t.outcome.Evicted = len(t.evicted)
	}
}

func (t *timeline) isCalm() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return !t.heard.IsZero() && time.Since(t.heard) >= calm
}

// Watch reports what happens while change runs.
func (c *Cluster) Watch(ctx context.Context, change func() error) (Outcome, error) {
	return c.watch(ctx, func(*timeline) error { return change() })
}

// Time makes a change that the nodes must react to, and waits until the cluster
// is whole again. If it is not within patience, the error is base.ErrTimeout.
func (c *Cluster) Time(ctx context.Context, patience time.Duration, change func() error) (Outcome, error) {
	return c.watch(ctx, func(t *timeline) error {
		if err := change(); err != nil {
			return err
		}
		return base.Await(ctx, patience, func() error {
			if !t.isCalm() {
				return errors.New("the nodes have not reacted, or not come to rest")
			}
			return c.program.whole(ctx)
		})
	})
}

func (c *Cluster) watch(ctx context.Context, run func(*timeline) error) (Outcome, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	t := &timeline{evicted: map[string]bool{}}
	if err := c.program.follow(ctx, t); err != nil {
		return Outcome{}, err
	}
	if err := base.Sleep(ctx, calm); err != nil {
		return Outcome{}, err
	}
	t.mu.Lock()
	t.began = time.Now()
	t.mu.Unlock()

	err := run(t)
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.outcome, err
}
