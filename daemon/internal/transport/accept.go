package transport

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	core "github.com/libp2p/go-libp2p/core/transport"
	manet "github.com/multiformats/go-multiaddr/net"
)

// acceptPause is the wait after a failed accept, as when files have run out.
const acceptPause = 10 * time.Millisecond

// GateMaListener charges an accepted socket to nothing. The resource manager hears
// of it after the handshake, so strangers use up none of its limits or rates.
func (u *upgrader) GateMaListener(l manet.Listener) core.GatedMaListener { return uncharged{l} }

type uncharged struct{ manet.Listener }

func (l uncharged) Accept() (manet.Conn, network.ConnManagementScope, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, nil, err
	}
	return conn, &network.NullScope{}, nil
}

func (u *upgrader) UpgradeListener(t core.Transport, l manet.Listener) core.Listener {
	return u.UpgradeGatedMaListener(t, u.GateMaListener(l))
}

func (u *upgrader) UpgradeGatedMaListener(t core.Transport, l core.GatedMaListener) core.Listener {
	a := &acceptor{GatedMaListener: l, upgrader: u, transport: t, ready: make(chan core.CapableConn)}
	a.ctx, a.cancel = context.WithCancel(context.Background())
	a.tasks.Go(a.run)
	return a
}

// acceptor is a listener that runs handshakes side by side.
type acceptor struct {
	core.GatedMaListener
	upgrader  *upgrader
	transport core.Transport
	ready     chan core.CapableConn

	ctx    context.Context
	cancel context.CancelFunc
	tasks  sync.WaitGroup
}

func (a *acceptor) run() {
	defer a.cancel()
	for a.ctx.Err() == nil {
		raw, _, err := a.GatedMaListener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed), errors.Is(err, core.ErrListenerClosed):
			return
		case err != nil:
			time.Sleep(acceptPause)
		default:
			// Here and not in the goroutine, so that accepts cannot run ahead of evictions.
			done := a.upgrader.pending.add(sourceOf(raw.RemoteAddr()), raw)
			a.tasks.Go(func() { a.serve(raw, done) })
		}
	}
}

func (a *acceptor) serve(raw manet.Conn, handshakeDone func()) {
	ctx, cancel := context.WithTimeout(a.ctx, a.upgrader.timeout)
	defer cancel()
	c, err := a.upgrader.handshake(ctx, raw, listener)
	if handshakeDone(); err != nil {
		return
	}
	scope, err := a.upgrader.resources.OpenConnection(network.DirInbound, true, raw.RemoteMultiaddr())
	if err != nil {
		_ = raw.Close()
		return
	}
	conn, err := a.upgrader.multiplex(c, a.transport, scope)
	if err != nil {
		return
	}
	select {
	case a.ready <- conn:
	case <-ctx.Done():
		_ = conn.Close()
	}
}

func (a *acceptor) Accept() (core.CapableConn, error) {
	select {
	case conn := <-a.ready:
		return conn, nil
	case <-a.ctx.Done():
		return nil, core.ErrListenerClosed
	}
}

// Close also ends the handshakes under way.
func (a *acceptor) Close() error {
	err := a.GatedMaListener.Close()
	a.cancel()
	a.tasks.Wait()
	return err
}
