package transport

import (
	"context"
	"errors"
	"net"
	"sync"

	"github.com/libp2p/go-libp2p/core/peer"
	circuitv2 "github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/proto"

	"github.com/healnode/healnode/daemon/internal/address"
)

// Hop is a connection to a relay. It lasts while a reservation or a circuit uses it.
// It is not that of a link, so that circuits never queue before a link's heartbeats.
//
// It speaks the client's side of circuit relay v2. Package relay says why libp2p's own
// client does not.
type Hop struct {
	host  *Host
	conn  Conn
	ended chan struct{}
	users int // guarded by hops.mu
}

// hops are a host's connections to relays.
type hops struct {
	mu sync.Mutex
	// shared holds the one for each relay that further users get.
	shared map[peer.ID]*Hop
	all    map[*Hop]struct{}
	closed bool
}

// Hop returns a connection to a relay, which it dials if there is none. The caller
// must release it.
func (h *Host) Hop(ctx context.Context, relay peer.ID, addrs []address.Addr) (*Hop, error) {
	if hop := h.hops.share(relay); hop != nil {
		return hop, nil
	}
	conn, err := h.dialRelay(ctx, relay, addrs)
	if err != nil {
		return nil, err
	}
	hop := &Hop{host: h, conn: conn, ended: make(chan struct{}), users: 1}
	if !h.hops.add(hop) {
		return nil, errors.Join(net.ErrClosed, conn.Close())
	}
	go func() {
		defer close(hop.ended)
		defer hop.retire()
		h.serveDialled(conn, circuitv2.ProtoIDv2Stop, hop.acceptCircuit)
	}()
	return hop, nil
}

// dialRelay also dials this host itself, which reaches its own clients as others do.
func (h *Host) dialRelay(ctx context.Context, relay peer.ID, addrs []address.Addr) (Conn, error) {
	if relay != h.ID() {
		return h.Dial(ctx, relay, address.Direct(addrs))
	}
	for _, bound := range h.swarm.ListenAddresses() {
		if addr := address.FromMultiaddr(bound); addr.IP().IsValid() {
			// A dial to the unspecified address goes to the local host.
			conn, failure := h.connect(ctx, relay, addr)
			return Conn{conn}, failure.Err
		}
	}
	return Conn{}, net.ErrClosed
}

func (s *hops) share(relay peer.ID) *Hop {
	s.mu.Lock()
	defer s.mu.Unlock()
	hop := s.shared[relay]
	if hop != nil {
		hop.users++
	}
	return hop
}

func (s *hops) add(hop *Hop) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed {
		s.all[hop], s.shared[hop.conn.RemotePeer()] = struct{}{}, hop
	}
	return !s.closed
}

// Close ends the connections, and so all circuits.
func (s *hops) Close() error {
	s.mu.Lock()
	all := s.all
	s.all, s.closed = nil, true
	s.mu.Unlock()
	for hop := range all {
		_ = hop.conn.Close()
		<-hop.ended
	}
	return nil
}

// Ended is closed when the connection has ended, and any reservation with it.
func (hop *Hop) Ended() <-chan struct{} { return hop.ended }

// hold adds a user, unless the last one has gone.
func (hop *Hop) hold() bool {
	s := &hop.host.hops
	s.mu.Lock()
	defer s.mu.Unlock()
	if hop.users > 0 {
		hop.users++
	}
	return hop.users > 0
}

// Release ends one use, and after the last the connection.
func (hop *Hop) Release() {
	s := &hop.host.hops
	s.mu.Lock()
	hop.users--
	last := hop.users == 0
	if last {
		delete(s.all, hop)
		s.unshare(hop)
	}
	s.mu.Unlock()
	if last {
		_ = hop.conn.Close()
	}
}

// retire keeps further users from a connection that seems dead.
func (hop *Hop) retire() {
	s := &hop.host.hops
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unshare(hop)
}

func (s *hops) unshare(hop *Hop) {
	if relay := hop.conn.RemotePeer(); s.shared[relay] == hop {
		delete(s.shared, relay)
	}
}
