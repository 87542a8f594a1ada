package relay

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/libp2p/go-reuseport"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/transport"
)

// redialPause is the wait after a NAT has rejected a packet that came too early.
const redialPause = 200 * time.Millisecond

// port is the local TCP port of one punch.
type port struct {
	listener net.Listener
	// toRelay holds the NAT's mapping, which the relay sees as observed.
	toRelay  transport.Conn
	observed address.Addr
}

// openPort takes a free port, and asks the circuit's relay what it looks like from outside.
func openPort(ctx context.Context, h *transport.Host, circuit transport.Conn) (_ *port, err error) {
	p, relay := new(port), transport.Via(circuit)
	local := address.FromIP(address.FromMultiaddr(circuit.LocalMultiaddr()).IP(), 0)
	if p.listener, err = reuseport.Listen("tcp", local.HostPort()); err != nil {
		return nil, err
	}
	raw, err := p.dial(ctx, relay)
	if err == nil {
		p.toRelay, err = h.Upgrade(ctx, raw, relay.Relay)
	}
	if err == nil {
		p.observed, err = p.toRelay.Observed(ctx)
	}
	if err != nil {
		p.close()
		return nil, fmt.Errorf("cannot learn this host's outer address from the relay: %w", err)
	}
	return p, nil
}

func (p *port) close() {
	_ = p.listener.Close()
	if p.toRelay.CapableConn != nil {
		_ = p.toRelay.Close()
	}
}

func (p *port) dial(ctx context.Context, to address.Addr) (manet.Conn, error) {
	dialer := net.Dialer{LocalAddr: p.listener.Addr(), Control: reuseport.Control}
	conn, err := dialer.DialContext(ctx, "tcp", to.HostPort())
	if err != nil {
		return nil, err
	}
	return manet.WrapNetConn(conn)
}

// meet returns a connection with the peer. It dials after the delay, and listens too,
// since the peer's packet gets in first where nothing filters it.
func (p *port) meet(ctx context.Context, peer address.Addr, delay time.Duration) (manet.Conn, error) {
	var ways sync.WaitGroup
	defer ways.Wait()
	defer p.listener.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	made := make(chan manet.Conn)
	offer := func(conn manet.Conn) {
		select {
		case made <- conn:
		case <-ctx.Done():
			_ = conn.Close()
		}
	}
	ways.Go(func() {
		if conn, err := p.accept(peer.IP()); err == nil {
			offer(conn)
		}
	})
	ways.Go(func() {
		for wait := delay; ; wait = redialPause {
			select {
			case <-time.After(wait):
			case <-ctx.Done():
				return
			}
			if conn, err := p.dial(ctx, peer); err == nil {
				offer(conn)
				return
			}
		}
	})
	select {
	case conn := <-made:
		return conn, nil
	case <-ctx.Done():
		return nil, errors.New("no packet got through; a NAT may give each connection another port")
	}
}

// accept takes any port at the peer's IP address, since its NAT may have chosen another.
func (p *port) accept(from netip.Addr) (manet.Conn, error) {
	for {
		conn, err := p.listener.Accept()
		if err != nil {
			return nil, err
		}
		if remote, ok := conn.RemoteAddr().(*net.TCPAddr); ok && remote.AddrPort().Addr().Unmap() == from {
			return manet.WrapNetConn(conn)
		}
		_ = conn.Close()
	}
}
