package transport

import (
	"context"
	"errors"
	"net"
	"sync"
	"sync/atomic"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	core "github.com/libp2p/go-libp2p/core/transport"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/healnode/healnode/daemon/internal/address"
)

// PunchStream is libp2p's DCUtR, by which the ends of a circuit agree to punch a hole.
const PunchStream = "/libp2p/dcutr"

var anyCircuit = ma.StringCast("/p2p-circuit")

// handover brings connections that came through no port to a swarm: circuits, and
// those made by hole punching. A swarm takes connections only from its transports,
// so this is one, and its own listener.
type handover struct {
	host    *Host
	arrived chan manet.Conn
	closed  chan struct{}
	closing sync.Once
	onPunch atomic.Pointer[func(Conn, Stream)]
}

// serveCircuits completes the Host's set-up.
func (h *Host) serveCircuits() error {
	h.hops.shared, h.hops.all = map[peer.ID]*Hop{}, map[*Hop]struct{}{}
	h.handover = &handover{host: h, arrived: make(chan manet.Conn), closed: make(chan struct{})}
	h.parts = append(h.parts, &h.hops)
	h.SetStreamHandler(PunchStream, func(s network.Stream) {
		h.handover.answerPunch(Conn{connectionOf(s.Conn())}, Stream{MuxedStream: s, negotiated: s})
	})
	if err := h.swarm.AddTransport(h.handover); err != nil {
		return err
	}
	return h.swarm.AddListenAddr(anyCircuit)
}

// Adopt serves a connection as if the host had accepted it at its port.
func (h *Host) Adopt(raw manet.Conn) {
	select {
	case h.handover.arrived <- raw:
	case <-h.handover.closed:
		_ = raw.Close()
	}
}

// Upgrade is like Dial, for a connection that is already made. It closes raw if it fails.
func (h *Host) Upgrade(ctx context.Context, raw manet.Conn, id peer.ID) (Conn, error) {
	scope, err := h.upgrader.resources.OpenConnection(network.DirOutbound, true, raw.RemoteMultiaddr())
	if err != nil {
		return Conn{}, errors.Join(err, raw.Close())
	}
	conn, err := h.upgrader.Upgrade(ctx, h.handover, raw, network.DirOutbound, id, scope)
	return Conn{conn}, err
}

// Punched marks a connection from hole punching, for Upgrade or Adopt. The end that asked
// for the punch owns it, but DCUtR gives the dialler's part in the handshake to the other.
func Punched(raw manet.Conn) manet.Conn { return punched{raw} }

type punched struct{ manet.Conn }

// OnPunch sets who answers a PunchStream, at either end of a circuit. It must close
// the stream, and not the circuit.
func (h *Host) OnPunch(answer func(circuit Conn, s Stream)) { h.handover.onPunch.Store(&answer) }

func (t *handover) answerPunch(conn Conn, s Stream) {
	if answer := t.onPunch.Load(); answer != nil && Via(conn).Relayed() {
		(*answer)(conn, s)
	} else {
		_ = s.Reset()
	}
}

func (t *handover) Protocols() []int { return []int{ma.P_CIRCUIT} }

// Proxy is false, since an application's dials would otherwise leave circuits out.
func (t *handover) Proxy() bool { return false }

func (t *handover) CanDial(addr ma.Multiaddr) bool {
	target, err := address.ParseTarget(addr.String())
	return err == nil && target.Relayed()
}

func (t *handover) Dial(ctx context.Context, addr ma.Multiaddr, id peer.ID) (core.CapableConn, error) {
	target, err := address.ParseTarget(addr.String())
	if err != nil {
		return nil, err
	}
	return t.host.dialCircuit(ctx, id, target.Relay, []address.Addr{target.Through("")})
}

func (t *handover) Listen(ma.Multiaddr) (core.Listener, error) {
	return t.host.upgrader.UpgradeListener(t, arrivals{t}), nil
}

// arrivals is the listener of a handover.
type arrivals struct{ from *handover }

func (l arrivals) Accept() (manet.Conn, error) {
	select {
	case conn := <-l.from.arrived:
		return conn, nil
	case <-l.from.closed:
		return nil, net.ErrClosed
	}
}

func (l arrivals) Close() error {
	l.from.closing.Do(func() { close(l.from.closed) })
	return nil
}

func (arrivals) Multiaddr() ma.Multiaddr { return anyCircuit }
func (arrivals) Addr() net.Addr          { return new(net.TCPAddr) }
