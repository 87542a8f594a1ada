// Package statesync keeps an application's state alike on all nodes, where broadcasts
// alone cannot: at a newcomer, after a gap, and after two overlays have merged.
//
// A node pulls the state of a neighbour when their link comes up, and of all its
// neighbours after a gap. If that changes its own, it tells its other neighbours, which
// pull from it in turn. So news spreads along the links and stops where it is no news, and
// nothing is sent at rest. Two nodes whose states are equal exchange only a hash.
package statesync

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// The names of the two queries. The number is the version of their payloads.
const (
	PullQuery    = "healnode.state.1"
	ChangedQuery = "healnode.state-changed.1"
)

const (
	firstRetry, lastRetry = 10 * time.Millisecond, 30 * time.Second
	// warnAfter is the wait from which a failure is worth a warning. The first few tries
	// fail as a rule, since a link is up before its far end is listed.
	warnAfter = 2 * time.Second
)

// ErrNoState is what Config.Request returns for a node that has no state to share.
var ErrNoState = errors.New("the node shares no state")

// Config connects a Syncer to its application and its node.
type Config struct {
	Snapshot func(context.Context) ([]byte, error)
	Merge    func(context.Context, []byte) (changed bool, err error)
	Request  func(ctx context.Context, to protocol.ID, name string, payload []byte) ([]byte, error)
	// Recheck is how long after its first pull a node pulls once more. A broadcast from just
	// before its start is not delivered to it, and may not have been in that first state.
	Recheck time.Duration
	Log     *slog.Logger
}

// Syncer is one node's part. Any goroutine may call its methods.
type Syncer struct {
	cfg  Config
	wake chan struct{}
	// application keeps the two callbacks from running at the same time.
	application sync.Mutex
	outgoing    outgoing

	mu        sync.Mutex
	neighbors []*neighbor
	pulled    bool
}

type neighbor struct {
	id protocol.ID
	// pull and tell are the work that is owed. pulling stands for pull while it is being done.
	pull, tell, pulling bool
	notBefore           time.Time
	retry               time.Duration
}

// New returns a Syncer, which does nothing until Run.
func New(cfg Config) *Syncer { return &Syncer{cfg: cfg, wake: make(chan struct{}, 1)} }

// Observe takes the node's events about links, and its gaps.
func (s *Syncer) Observe(e overlay.Event) {
	s.change(func() {
		if e.Type == overlay.Gap {
			s.pullAll()
			return
		}
		s.neighbors = slices.DeleteFunc(s.neighbors, func(n *neighbor) bool { return n.id == e.Peer })
		if e.Type == overlay.LinkUp {
			s.neighbors = append(s.neighbors, &neighbor{id: e.Peer, pull: true})
		}
	})
}

// ServeChanged answers ChangedQuery. A node that is no neighbour yet is pulled from once it is.
func (s *Syncer) ServeChanged(_ context.Context, q overlay.Serve) ([]byte, error) {
	s.change(func() {
		for _, n := range s.neighbors {
			n.pull = n.pull || n.id == q.From
		}
	})
	return nil, nil
}

// CaughtUp reports that the node has had some neighbour's state, and is owed no other's.
func (s *Syncer) CaughtUp() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.pulled && !slices.ContainsFunc(s.neighbors, func(n *neighbor) bool { return n.pull || n.pulling })
}

func (s *Syncer) change(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f()
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

func (s *Syncer) pullAll() {
	for _, n := range s.neighbors {
		n.pull = true
	}
}

// Run does the work, with one neighbour at a time, until ctx ends.
func (s *Syncer) Run(ctx context.Context) {
	for ctx.Err() == nil {
		n, pull, wait := s.takeWork()
		if n != nil {
			s.work(ctx, n, pull)
			continue
		}
		select {
		case <-s.wake:
		case <-wait:
		case <-ctx.Done():
		}
	}
}

// takeWork returns a neighbour to pull from or else to tell, and sends it to the back of
// the line. If none is due, wait fires when one will be.
func (s *Syncer) takeWork() (n *neighbor, pull bool, wait <-chan time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var soonest time.Time
	for i, n := range s.neighbors {
		switch {
		case !n.pull && !n.tell:
		case time.Now().Before(n.notBefore):
			if soonest.IsZero() || n.notBefore.Before(soonest) {
				soonest = n.notBefore
			}
		default:
			s.neighbors = append(slices.Delete(s.neighbors, i, i+1), n)
			// Telling is quick, and must not wait for a pull that keeps failing.
			if n.pulling = !n.tell; n.pulling {
				n.pull = false
			}
			n.tell = false
			return n, n.pulling, nil
		}
	}
	if !soonest.IsZero() {
		wait = time.After(time.Until(soonest))
	}
	return nil, false, wait
}

func (s *Syncer) work(ctx context.Context, n *neighbor, pull bool) {
	var changed bool
	var err error
	if pull {
		changed, err = s.pull(ctx, n.id)
	} else {
		_, err = s.cfg.Request(ctx, n.id, ChangedQuery, nil)
	}
	failed := err != nil && !errors.Is(err, ErrNoState)
	if failed && n.retry >= warnAfter && ctx.Err() == nil {
		s.cfg.Log.Warn("cannot exchange the application's state, and will try again", "peer", string(n.id), "error", err)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if n.pulling = false; failed {
		n.pull, n.tell = n.pull || pull, n.tell || !pull
		n.retry = min(max(2*n.retry, firstRetry), lastRetry)
		n.notBefore = time.Now().Add(n.retry)
		return
	}
	n.retry = 0
	for _, other := range s.neighbors {
		other.tell = other.tell || changed && other != n
	}
	if pull && !s.pulled {
		s.pulled = true
		time.AfterFunc(s.cfg.Recheck, func() { s.change(s.pullAll) })
	}
}
