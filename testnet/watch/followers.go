package watch

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/protocol"
)

const (
	// The wait between two dials to a node doubles from minRedial to maxRedial.
	// A node that returns is dialled at once, as soon as another links to it.
	minRedial = 500 * time.Millisecond
	maxRedial = 10 * time.Second
)

// followers keeps a connection to each node of the picture.
type followers struct {
	observer *daemon.Observer
	board    *board
	tasks    *sync.WaitGroup
	log      *slog.Logger
}

func (f *followers) checkEntries(options Options) error {
	switch {
	case options.Testnet != nil:
		return nil
	case len(options.Entries) == 0:
		return invalid("there is no node to start from; give the address of one")
	case len(options.Entries) > maxNodes:
		return invalid("--join is given %d times, and the limit is %d", len(options.Entries), maxNodes)
	}
	// Follow reads the addresses first, and then dials nobody.
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	if err := f.observer.Follow(ended, "", options.Entries, func(daemon.News) {}); errors.Is(err, daemon.ErrInvalid) {
		return err
	}
	return nil
}

// dispatch starts a follower for each node that has none.
func (f *followers) dispatch(ctx context.Context) {
	f.board.with(func(p *picture) {
		for _, n := range p.nodes {
			if n.unfollow == nil {
				ctx, cancel := context.WithCancel(ctx)
				n.unfollow = cancel
				f.tasks.Go(func() { f.follow(ctx, n) })
			}
		}
	})
}

func (f *followers) follow(ctx context.Context, n *node) {
	for wait := minRedial; ; wait = min(2*wait, maxRedial) {
		// A dial to where the node was must not hold up the dial to where it is.
		attempt, cancel := context.WithCancel(ctx)
		var addrs []string
		f.board.with(func(*picture) { addrs, n.abandon = n.dialable(), cancel })
		if len(addrs) > 0 {
			err := f.observer.Follow(attempt, n.id, addrs, func(news daemon.News) {
				wait = minRedial
				f.board.hear(n, news, time.Now())
			})
			f.board.lose(n, err, time.Now())
		}
		cancel()
		if !sleep(ctx, wait, n.wake) {
			return
		}
	}
}

// probe finds out who is at an entry, and again whenever that node is lost:
// the name may lead to a new address by then, or to a new node.
func (f *followers) probe(ctx context.Context, entry string) {
	var found protocol.ID
	var warned bool
	for wait := minRedial; ctx.Err() == nil; wait = min(2*wait, maxRedial) {
		attempt, cancel := context.WithCancel(ctx)
		answered := false
		err := f.observer.Follow(attempt, "", []string{entry}, func(news daemon.News) {
			cancel()
			answered, found, wait = true, news.Status.ID, minRedial
			f.board.with(func(p *picture) { p.enter(entry, news.Status) })
		})
		cancel()
		if !answered && ctx.Err() == nil && f.board.complain(err) && !warned {
			warned = true
			f.log.Warn("no node answers yet; trying on", "error", err)
		}
		for sleep(ctx, wait, nil) && f.board.isConnected(found) {
			wait = minRedial
		}
	}
}
