// Package relay connects nodes that cannot dial each other, with libp2p's circuit
// relay v2 and DCUtR. It has three parts, and none decides anything: the Service that
// carries others' circuits, this node's reservations, and the Puncher, which makes a
// direct connection between the ends of a circuit.
//
// The Service runs libp2p's relay. The client (here and in transport.Hop) and the Puncher
// use only libp2p's messages, and the tests hold them to its stock peers. Its own code
// would cost these:
//
//   - Its client tries the relays of one peer in turn, so a frozen relay holds up the other.
//   - It awaits the relay's answer before it starts the handshake, which is a round trip.
//   - It rejects a reservation that has expired by its own clock. Ours last a minute, so a
//     clock that is a minute ahead would leave a host without relays.
//   - Its hole punching dials from the node's listening port, which takes port reuse on it.
//     That hides a second daemon on the port, and makes mutual dials collide.
//   - It punches only as a circuit comes in, where a relayed link is tried again and again.
package relay

import (
	"context"
	"errors"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	p2p "github.com/libp2p/go-libp2p/core/protocol"
	circuitpb "github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/pb"
	circuitv2 "github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/proto"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/relay"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
)

const (
	// maxReservations leaves room for those that their holders have given up, and that
	// have yet to expire.
	maxReservations = 2 * overlay.MaxReservations
	// reservationLife is how long a reservation lasts without a renewal.
	reservationLife = 3 * renewalInterval
	// copyBuffer is what a circuit copies at a time, each way.
	copyBuffer = 16 << 10
)

// Service relays for members. Only a peer with a link stream to this node may reserve,
// and in an overlay with a key, only one that has proved it may open a circuit.
type Service struct {
	host    *transport.Host
	timeout time.Duration
	meter   meter

	mu sync.Mutex
	// libp2p's relay starts at the first request, so that it costs nothing where all are public.
	relay  *relay.Relay
	handle network.StreamHandler
	closed bool
	// streams counts the link streams of each peer.
	streams map[peer.ID]int
	// reserved holds the connection on which each client waits for circuits.
	reserved map[peer.ID]network.Conn
}

// NewService starts to relay, unless the node declines to. A client has the timeout to
// accept a circuit.
func NewService(h *transport.Host, timeout time.Duration, decline bool) *Service {
	s := &Service{host: h, timeout: timeout, streams: map[peer.ID]int{}, reserved: map[peer.ID]network.Conn{}}
	if !decline {
		h.SetStreamHandler(circuitv2.ProtoIDv2Hop, s.serve)
	}
	return s
}

// Admit lets a peer reserve until done is called.
func (s *Service) Admit(id peer.ID) (done func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.streams[id]++
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.streams[id]--; s.streams[id] == 0 {
			delete(s.streams, id)
		}
	}
}

// Circuits counts those that the node carries now.
func (s *Service) Circuits() int { return int(s.meter.circuits.Load()) }

// Bytes counts what it has carried since its start.
func (s *Service) Bytes() uint64 { return s.meter.bytes.Load() }

// Close must come before the host's, which ends the circuits.
func (s *Service) Close() error {
	s.mu.Lock()
	running := s.relay
	s.closed = true
	s.mu.Unlock()
	if running == nil {
		return nil
	}
	return running.Close()
}

func (s *Service) serve(stream network.Stream) {
	if s.host.Keys().Open() || transport.Proved(stream.Conn()) {
		if handle := s.handler(); handle != nil {
			handle(stream)
			return
		}
	}
	_ = stream.Reset()
}

// handler returns nil if libp2p's relay cannot run.
func (s *Service) handler() network.StreamHandler {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.relay == nil && !s.closed {
		view := relayHost{s.host, s}
		// A link lasts and carries any amount, and a whole site may share one IP address.
		s.relay, _ = relay.New(view, relay.WithACL(view), relay.WithMetricsTracer(&s.meter), relay.WithResources(relay.Resources{
			ReservationTTL: reservationLife, MaxCircuits: transport.MaxCircuits, BufferSize: copyBuffer,
			MaxReservations: maxReservations, MaxReservationsPerIP: maxReservations, MaxReservationsPerASN: maxReservations,
		}))
	}
	return s.handle
}

// relayHost is the host as libp2p's relay sees it, and its access list.
type relayHost struct {
	host.Host
	service *Service
}

// SetStreamHandler is called by relay.New, and so under the Service's lock.
func (h relayHost) SetStreamHandler(_ p2p.ID, handle network.StreamHandler) {
	h.service.handle = handle
}

func (relayHost) AllowConnect(peer.ID, ma.Multiaddr, peer.ID) bool { return true }

func (h relayHost) AllowReserve(id peer.ID, from ma.Multiaddr) bool {
	s := h.service
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.reserved, func(_ peer.ID, conn network.Conn) bool { return conn.IsClosed() })
	for _, conn := range h.Network().ConnsToPeer(id) {
		if conn.RemoteMultiaddr().Equal(from) && s.streams[id] > 0 {
			s.reserved[id] = conn
			transport.Keep(conn, reservationLife)
			return true
		}
	}
	return false
}

// NewStream offers a circuit on the connection that reserved. A client's other
// connections accept no streams.
func (h relayHost) NewStream(ctx context.Context, id peer.ID, names ...p2p.ID) (network.Stream, error) {
	h.service.mu.Lock()
	conn := h.service.reserved[id]
	h.service.mu.Unlock()
	if conn == nil {
		return nil, network.ErrNoConn
	}
	stream, err := conn.NewStream(ctx)
	if err != nil {
		return nil, err
	}
	if err := stream.SetProtocol(names[0]); err != nil {
		return nil, errors.Join(err, stream.Reset())
	}
	return newOffer(stream, h.service.timeout), nil
}

// meter is a relay.MetricsTracer.
type meter struct {
	circuits atomic.Int64
	bytes    atomic.Uint64
}

func (m *meter) ConnectionOpened()              { m.circuits.Add(1) }
func (m *meter) ConnectionClosed(time.Duration) { m.circuits.Add(-1) }
func (m *meter) BytesTransferred(count int)     { m.bytes.Add(uint64(count)) }

func (*meter) RelayStatus(bool)                           {}
func (*meter) ConnectionRequestHandled(circuitpb.Status)  {}
func (*meter) ReservationAllowed(bool)                    {}
func (*meter) ReservationClosed(int)                      {}
func (*meter) ReservationRequestHandled(circuitpb.Status) {}
