// Package watch serves the live view of an overlay: a page with its graph, its
// promises and a timeline of its repairs.
//
// A follower for each node feeds one picture. The picture is cut into repairs
// and published as frames, which the page in web/ animates.
package watch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/testnet/local"
)

// DefaultPort is where the page is served unless Options.Listen says otherwise.
const DefaultPort = 7480

// Options say which overlay to watch, and who may see it. Errors call each by
// its flag of "healnode watch".
type Options struct {
	// Entries are addresses of members, and KeyFile holds the network key.
	Entries []string
	KeyFile string
	// StrictKey counts a node that gives no proof of that key as unreachable.
	StrictKey bool
	// Testnet stands in for these. The page can then kill, pause and restart nodes.
	Testnet *local.Testnet

	// Listen is host:port. It defaults to DefaultPort on loopback, or to a free
	// port if that is taken.
	Listen string
	// Token, if any, is asked of every client. Listening beyond loopback takes one.
	Token string
	// Hosts are further names by which a client with the token may ask for the page.
	Hosts []string
	// Compose says that this is the watch service of a compose testnet.
	Compose bool

	// Logger defaults to slog.Default.
	Logger *slog.Logger
}

// View is a live view that is being served.
type View struct {
	board    *board
	server   *server
	observer *daemon.Observer
	stop     context.CancelFunc
	tasks    sync.WaitGroup
}

// Start serves the view until Close. It does not wait for a node to answer. An
// error that is the fault of the options matches daemon.ErrInvalid.
func Start(options Options) (*View, error) {
	options.Logger = cmp.Or(options.Logger, slog.Default())
	observer, err := daemon.NewObserver(options.KeyFile)
	if err != nil {
		return nil, err
	}
	if options.StrictKey {
		observer.RequireProof()
	}
	ctx, stop := context.WithCancel(context.Background())
	v := &View{board: newBoard(options.setting()), observer: observer, stop: stop}
	f := &followers{observer: observer, board: v.board, tasks: &v.tasks, log: options.Logger}
	if err = f.checkEntries(options); err == nil {
		v.server, err = listen(ctx, v.board, options)
	}
	if err != nil {
		stop()
		return nil, errors.Join(err, observer.Close())
	}

	v.tasks.Go(v.server.serve)
	v.tasks.Go(func() { v.run(ctx, f) })
	v.tasks.Go(func() { f.followMembers(ctx) })
	for _, entry := range options.Entries {
		v.tasks.Go(func() { f.probe(ctx, entry) })
	}
	if options.Testnet != nil {
		v.tasks.Go(func() { readTestnet(ctx, options.Testnet, v.board) })
	}
	return v, nil
}

// tick is the time between two looks at a picture that has changed.
const tick = 25 * time.Millisecond

func (v *View) run(ctx context.Context, f *followers) {
	for sleep(ctx, tick, nil) {
		f.dispatch(ctx)
		v.board.advance(time.Now())
	}
}

// URL returns the address of the page, without the token.
func (v *View) URL() string { return v.server.url }

// Close stops serving and following.
func (v *View) Close() error {
	v.stop()
	err := v.server.close()
	v.tasks.Wait()
	return errors.Join(err, v.observer.Close())
}

// sleep returns early if woken, and false if ctx has ended.
func sleep(ctx context.Context, d time.Duration, wake <-chan struct{}) bool {
	select {
	case <-ctx.Done():
	case <-wake:
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

type invalidError struct{ error }

func (e invalidError) Unwrap() []error { return []error{e.error, daemon.ErrInvalid} }

func invalid(format string, args ...any) error { return invalidError{fmt.Errorf(format, args...)} }
