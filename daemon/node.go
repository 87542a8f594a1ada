package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/libp2p/go-libp2p/core/host"

	"github.com/healnode/healnode/daemon/internal/api"
	"github.com/healnode/healnode/daemon/internal/broker"
	"github.com/healnode/healnode/daemon/internal/datadir"
	"github.com/healnode/healnode/daemon/internal/discovery"
	"github.com/healnode/healnode/daemon/internal/probe"
	"github.com/healnode/healnode/daemon/internal/relay"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay"
)

// ErrStopped is the answer of a node that no longer runs.
var ErrStopped = api.ErrStopped

// Node is a running member of an overlay. Any goroutine may call its methods.
type Node struct {
	log      *slog.Logger
	dataDir  string
	timing   overlay.Timing
	protocol healing.Protocol

	dir         *datadir.Dir
	saver       *saver
	host        *transport.Host
	keys        *keyService // nil in an open overlay
	application host.Host
	own         ownAddresses
	discovery   *discovery.Service
	relay       *relay.Service
	api         *api.Server
	apiAccess   func(tokenFile string, hosts []string) (api.Access, error)
	events      *broker.Broker
	prober      probe.Prober
	targets     map[string]string // the flag that gave each address to dial, at the start
	added       addedAddrs
	configured  configured
	join        []overlay.Target
	exposed     func() []string
	warnings    warnings
	members     membership

	inbox    chan arrival
	calls    chan func(*loop)
	lastConn atomic.Uint64

	ctx      context.Context // ends when the loop does
	cancel   context.CancelFunc
	tasks    taskGroup
	err      error
	released chan struct{} // closed when only the API's last answers remain
	done     chan struct{}
}

func newNode(p plan) *Node {
	n := &Node{
		log: p.Logger, dataDir: p.DataDir, timing: p.core.Timing, protocol: p.core.Protocol,
		events:   broker.New(p.ReplayBytes),
		targets:  map[string]string{},
		inbox:    make(chan arrival, inboxSize),
		calls:    make(chan func(*loop)),
		released: make(chan struct{}),
		done:     make(chan struct{}),
	}
	n.ctx, n.cancel = context.WithCancel(context.Background())
	n.configured.targets, n.join, n.exposed = slices.Clone(p.core.Peers), p.core.Join, p.exposedSecrets
	n.setUpMembers(p)
	n.noteTargets(peerFlag, p.core.Peers)
	n.noteTargets(joinFlag, p.core.Join)
	return n
}

// API returns the host:port at which the HTTP API listens, or "" if it is off.
func (n *Node) API() string {
	if n.api == nil {
		return ""
	}
	return n.api.Addr()
}

// Status describes the node as it is now.
func (n *Node) Status(ctx context.Context) (status overlay.Status, err error) {
	err = n.call(ctx, func(l *loop) { status = l.status() })
	return status, err
}

// Leave tells the node's neighbours, waits for their repair, and stops the
// node. If ctx ends first, the node still goes on leaving.
func (n *Node) Leave(ctx context.Context) error { return n.leave(ctx, overlay.Leave{}, n.done) }

func (n *Node) leave(ctx context.Context, how overlay.Leave, until <-chan struct{}) error {
	n.post(arrival{input: how})
	select {
	case <-until:
		return n.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Close stops the node without telling its neighbours, who take it for a
// crash. It returns Err, and is harmless on a node that has stopped.
func (n *Node) Close() error {
	n.halt()
	<-n.done
	return n.err
}

// Done is closed once the node has stopped, and freed its ports and directory.
func (n *Node) Done() <-chan struct{} { return n.done }

// Err says why the node stopped by itself. It is nil while the node runs, and
// after Leave or Close. For a cloned identity it matches overlay.ErrDuplicate.
func (n *Node) Err() error {
	select {
	case <-n.done:
		return n.err
	default:
		return nil
	}
}

// post hands an input to the loop, unless that has ended.
func (n *Node) post(a arrival) {
	select {
	case n.inbox <- a:
	case <-n.ctx.Done():
	}
}

// halt ends the loop and the links. The port closes first, so that a peer that
// redials is refused at once.
func (n *Node) halt() {
	n.host.StopListening()
	n.cancel()
}

func (n *Node) shutDown(cause error) {
	if n.err = cause; errors.Is(cause, overlay.ErrDuplicate) {
		n.err = fmt.Errorf("%w: the data directory %s was cloned; delete this copy, or give another --data-dir, "+
			"to start as a new node", cause, n.dataDir)
	}
	n.halt()
	n.events.Close()
	n.members.end()
	n.tasks.Wait()
	n.saver.save()
	n.release()
	n.log.Info("node stopped")
	close(n.released)
	if n.api != nil {
		n.api.Stop()
	}
	close(n.done)
}

func (n *Node) release() {
	n.tasks.Wait()
	var err error
	if n.discovery != nil {
		err = n.discovery.Close()
	}
	if n.relay != nil {
		err = errors.Join(err, n.relay.Close())
	}
	if n.host != nil {
		err = errors.Join(err, n.host.Close())
	}
	if n.api != nil {
		err = errors.Join(err, n.api.StopListening())
	}
	if n.dir != nil {
		err = errors.Join(err, n.dir.Close())
	}
	if err != nil {
		n.log.Warn("cannot release everything", "error", err)
	}
}

// taskGroup is a WaitGroup that libp2p's goroutines may join at any time.
type taskGroup struct {
	mu      sync.Mutex
	waiting bool
	group   sync.WaitGroup
}

// Go starts task, unless Wait has been called.
func (g *taskGroup) Go(task func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.waiting {
		g.group.Go(task)
	}
}

func (g *taskGroup) Wait() {
	g.mu.Lock()
	g.waiting = true
	g.mu.Unlock()
	g.group.Wait()
}
