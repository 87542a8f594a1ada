package transport

import (
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
)

// pendingSet bounds the inbound connections whose handshake has not ended.
//
// When it is full, a newcomer still gets in, and the source that has the most
// connections loses its oldest. Turning newcomers away would let idle sockets lock
// members out. This way a flood evicts its own, and a member that shares the
// flood's address needs only to finish before the whole set has turned over.
type pendingSet struct {
	limit int

	mu       sync.Mutex
	bySource map[netip.Prefix][]pendingConn // oldest first
	size     int
	arrivals uint64
}

type pendingConn struct {
	io.Closer
	arrival uint64
}

func newPendingSet(limit int) *pendingSet {
	return &pendingSet{limit: limit, bySource: map[netip.Prefix][]pendingConn{}}
}

// sourceOf is what one party is likely to control: an IPv4 address, or an IPv6 /64.
func sourceOf(addr net.Addr) netip.Prefix {
	tcp, ok := addr.(*net.TCPAddr)
	if !ok {
		return netip.Prefix{}
	}
	ip := tcp.AddrPort().Addr().Unmap()
	source, _ := ip.Prefix(min(64, ip.BitLen())) // the length is in range
	return source
}

// add counts a connection until done is called, and may close another.
func (s *pendingSet) add(source netip.Prefix, conn io.Closer) (done func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.size == s.limit {
		s.evict()
	}
	s.arrivals++
	arrival := s.arrivals
	s.bySource[source] = append(s.bySource[source], pendingConn{conn, arrival})
	s.size++
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.remove(source, arrival)
	}
}

func (s *pendingSet) evict() {
	var source netip.Prefix
	var most []pendingConn
	for candidate, conns := range s.bySource {
		if len(conns) > len(most) || len(conns) == len(most) && conns[0].arrival < most[0].arrival {
			source, most = candidate, conns
		}
	}
	_ = most[0].Close()
	s.remove(source, most[0].arrival)
}

func (s *pendingSet) remove(source netip.Prefix, arrival uint64) {
	conns := s.bySource[source]
	rest := slices.DeleteFunc(conns, func(c pendingConn) bool { return c.arrival == arrival })
	s.size -= len(conns) - len(rest)
	if s.bySource[source] = rest; len(rest) == 0 {
		delete(s.bySource, source)
	}
}
