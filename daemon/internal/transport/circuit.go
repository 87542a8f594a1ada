package transport

import (
	"cmp"
	"context"
	"net"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	p2p "github.com/libp2p/go-libp2p/core/protocol"
	core "github.com/libp2p/go-libp2p/core/transport"
	circuitpb "github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/pb"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/util"
	ma "github.com/multiformats/go-multiaddr"
	"github.com/multiformats/go-multistream"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/protoio"
)

const (
	// MaxCircuits is the most circuits to or from one host at one relay. They are
	// streams of one connection, which needs room for a renewal and a proof too.
	MaxCircuits = maxStreamsPerConn - 2
	// MaxMessage bounds a message of libp2p's own protocols.
	MaxMessage = 4096
)

// circuit is a stream through a relay that stands in for a TCP connection. It gets
// the same handshake, so the relay can neither read it nor pose as its far end.
type circuit struct {
	network.MuxedStream
	hop     *Hop
	closing sync.Once
}

func (c *circuit) LocalMultiaddr() ma.Multiaddr { return c.hop.conn.LocalMultiaddr() }
func (c *circuit) LocalAddr() net.Addr          { return tcpAddr(c.hop.conn.LocalMultiaddr()) }

// RemoteAddr is the relay's, so that its circuits count as one source of handshakes.
func (c *circuit) RemoteAddr() net.Addr { return tcpAddr(c.hop.conn.RemoteMultiaddr()) }

func (c *circuit) RemoteMultiaddr() ma.Multiaddr {
	return c.hop.conn.RemoteMultiaddr().Encapsulate(ma.StringCast("/p2p/" + c.hop.conn.RemotePeer().String() + "/p2p-circuit"))
}

// Close never waits, although a reset must queue behind all that a frozen relay has not read.
func (c *circuit) Close() error {
	c.closing.Do(func() {
		_ = c.SetDeadline(time.Now())
		go func() { _ = c.Reset() }()
		c.hop.Release()
	})
	return nil
}

func tcpAddr(end ma.Multiaddr) net.Addr {
	addr := address.FromMultiaddr(end)
	return &net.TCPAddr{IP: addr.IP().AsSlice(), Port: int(addr.Port)}
}

// Via returns the address of the circuit that carries a connection. It is not
// Relayed if the connection is direct.
func Via(conn network.ConnMultiaddrs) address.Addr {
	if addr, err := address.ParseTarget(conn.RemoteMultiaddr().String()); err == nil && addr.Relayed() {
		return addr
	}
	return address.Addr{}
}

// DialVia makes a new connection to a peer through the relay at addrs. Its far end
// may ask to punch a hole.
func (h *Host) DialVia(ctx context.Context, id, relay peer.ID, addrs []address.Addr) (Conn, error) {
	conn, err := h.dialCircuit(ctx, id, relay, addrs)
	if err != nil {
		return Conn{}, err
	}
	go h.serveDialled(Conn{conn}, PunchStream, func(s Stream) { h.handover.answerPunch(Conn{conn}, s) })
	return Conn{conn}, nil
}

func (h *Host) dialCircuit(ctx context.Context, id, relay peer.ID, addrs []address.Addr) (core.CapableConn, error) {
	hop, err := h.Hop(ctx, relay, addrs)
	if err != nil {
		return nil, err
	}
	asked, err := hop.ask(ctx, &circuitpb.HopMessage{
		Type: circuitpb.HopMessage_CONNECT.Enum(), Peer: util.PeerInfoToPeerV2(peer.AddrInfo{ID: id}),
	})
	if err != nil {
		hop.Release()
		return nil, err
	}
	// The handshake starts right behind the request, which saves a round trip.
	conn, err := h.Upgrade(ctx, &circuit{MuxedStream: asked, hop: hop}, id)
	if err != nil {
		return nil, cmp.Or(asked.refusal, err)
	}
	return conn.CapableConn, nil
}

// acceptCircuit serves the stream on which a relay offers a circuit.
func (hop *Hop) acceptCircuit(s Stream) {
	var offer circuitpb.StopMessage
	accept := &circuitpb.StopMessage{Type: circuitpb.StopMessage_STATUS.Enum(), Status: circuitpb.Status_OK.Enum()}
	if protoio.Read(s, &offer, MaxMessage) != nil || offer.GetType() != circuitpb.StopMessage_CONNECT ||
		protoio.Write(s, accept) != nil || !hop.hold() {
		_ = s.Reset()
		return
	}
	_ = s.SetDeadline(time.Time{})
	hop.host.Adopt(&circuit{MuxedStream: s, hop: hop})
}

// serveDialled serves one protocol on a connection that this host dialled, until that
// ends. The muxer bounds the streams, and each comes with a deadline.
func (h *Host) serveDialled(conn Conn, name p2p.ID, handle func(Stream)) {
	protocols := multistream.NewMultistreamMuxer[p2p.ID]()
	protocols.AddHandler(name, nil)
	for {
		s, err := conn.AcceptStream()
		if err != nil {
			return
		}
		go func() {
			_ = s.SetDeadline(time.Now().Add(h.grace))
			if _, _, err := protocols.Negotiate(s); err != nil {
				_ = s.Reset()
				return
			}
			handle(Stream{MuxedStream: s, negotiated: s})
		}()
	}
}
