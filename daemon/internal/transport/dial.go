package transport

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	p2p "github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/core/sec"
	core "github.com/libp2p/go-libp2p/core/transport"
	ma "github.com/multiformats/go-multiaddr"
	"github.com/multiformats/go-multistream"

	"github.com/healnode/healnode/daemon/internal/address"
)

// Conn is a connection that this host dialled, and that its caller must close.
type Conn struct{ core.CapableConn }

// Stream is a stream of a Conn.
type Stream struct {
	network.MuxedStream
	negotiated io.ReadWriter
}

func (s Stream) Read(p []byte) (int, error)  { return s.negotiated.Read(p) }
func (s Stream) Write(p []byte) (int, error) { return s.negotiated.Write(p) }

// Open opens a stream without a round trip: the protocol's name goes out with
// the first bytes, and a peer that does not speak it fails the first Read.
func (c Conn) Open(ctx context.Context, name p2p.ID) (Stream, error) {
	s, err := c.OpenStream(ctx)
	if err != nil {
		return Stream{}, err
	}
	return Stream{MuxedStream: s, negotiated: multistream.NewMSSelect(s, name)}, nil
}

// headStart is how long the likeliest address of a peer is tried alone. On a LAN
// that spares the handshakes at all the others.
const headStart = 25 * time.Millisecond

// Dial makes a new connection to the peer, or to anyone if id is empty. It
// tries exactly the given addresses, the likeliest first, and those of circuits
// if it has an id. The error is a *DialError.
//
// It goes past the swarm, whose dials share stale addresses, cached failures
// and a queue with every other dial.
func (h *Host) Dial(ctx context.Context, id peer.ID, addrs []address.Addr) (Conn, error) {
	usual, resolver := h.dials.usualIP(id), h.resolver
	if id == "" {
		resolver, addrs = h.dials.names.Fresh(), address.Direct(addrs)
	}
	if slices.ContainsFunc(addrs, address.Addr.Relayed) {
		// A host that has relays may well refuse at its own address.
		usual = netip.Addr{}
	}
	conn, failures := race(ctx, firstAt(usual, addrs), func(ctx context.Context, addr address.Addr) (core.CapableConn, []Failure) {
		if addr.Relayed() {
			conn, err := h.dialCircuit(ctx, id, addr.Relay, []address.Addr{addr.Through("")})
			if err != nil {
				return nil, []Failure{{Addr: addr, Cause: NoCircuit, Err: err}}
			}
			return conn, nil
		}
		ips, err := addr.Resolve(ctx, resolver)
		if errors.Is(err, address.ErrSlowLookup) {
			return nil, []Failure{{Addr: addr, Cause: SlowLookup, Err: err}}
		} else if err != nil {
			return nil, []Failure{{Addr: addr, Cause: Unresolved, Err: err}}
		}
		return race(ctx, firstAt(usual, ips), func(ctx context.Context, ip address.Addr) (core.CapableConn, []Failure) {
			conn, failure := h.dialIP(ctx, id, ip)
			if conn != nil {
				return conn, nil
			}
			failure.Addr, failure.ip = addr, ip.IP()
			if failure.usual = failure.Cause == Refused && failure.ip == usual; failure.usual {
				// Only once: if a firewall refused, the next dial waits for the other addresses.
				h.dials.forget(id)
			}
			return nil, []Failure{failure}
		})
	})
	if conn == nil {
		return Conn{}, &DialError{Failures: failures}
	}
	return Conn{conn}, nil
}

// firstAt moves the address with the given IP, if any, to the front.
func firstAt(ip netip.Addr, addrs []address.Addr) []address.Addr {
	if i := slices.IndexFunc(addrs, func(a address.Addr) bool { return ip.IsValid() && a.IP() == ip }); i > 0 {
		return slices.Concat(addrs[i:i+1], addrs[:i], addrs[i+1:])
	}
	return addrs
}

type dialFunc func(context.Context, address.Addr) (core.CapableConn, []Failure)

// race returns the first connection made, or else the failures. The other
// addresses join in once the first has failed or had its head start. After a
// refusal at the peer's usual address they get no longer than that, or one that
// drops packets would hold up the news of a crash.
func race(ctx context.Context, addrs []address.Addr, dial dialFunc) (core.CapableConn, []Failure) {
	switch len(addrs) {
	case 0:
		return nil, nil
	case 1:
		return dial(ctx, addrs[0])
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	type result struct {
		conn     core.CapableConn
		failures []Failure
	}
	results, decided := make(chan result), make(chan struct{})
	defer close(decided)
	started := 0
	startUpTo := func(count int) {
		for _, addr := range addrs[started:count] {
			go func() {
				conn, failures := dial(ctx, addr)
				select {
				case results <- result{conn, failures}:
				case <-decided:
					if conn != nil {
						_ = conn.Close()
					}
				}
			}()
		}
		started = count
	}
	startUpTo(1)

	var failures []Failure
	var lastCall <-chan time.Time
	for others, ended := time.After(headStart), 0; ended < len(addrs); startUpTo(len(addrs)) {
		select {
		case <-others:
		case <-lastCall:
			return nil, failures
		case r := <-results:
			if r.conn != nil {
				return r.conn, nil
			}
			if ended, failures = ended+1, append(failures, r.failures...); slices.ContainsFunc(r.failures, Failure.atUsual) {
				lastCall = time.After(headStart)
			}
		}
	}
	return nil, failures
}

func (h *Host) dialIP(ctx context.Context, id peer.ID, ip address.Addr) (core.CapableConn, Failure) {
	if id == "" {
		// One connection both finds out who is there and serves: behind a balancer,
		// a second would reach someone else. libp2p wants some ID for its accounts.
		ctx, id = anyPeer(ctx), peer.ID(rand.Text())
	}
	conn, failure := h.connect(ctx, id, ip)
	if conn == nil || conn.RemotePeer() != h.ID() {
		return conn, failure
	}
	defer conn.Close()
	return nil, h.tellFromCopy(ctx, Conn{conn})
}

// connect tries again after a reset: a process that is being killed still
// accepts for an instant, and only the refusal that follows proves it dead.
func (h *Host) connect(ctx context.Context, id peer.ID, ip address.Addr) (core.CapableConn, Failure) {
	const attempts = 3
	for attempt := 1; ; attempt++ {
		progress := make(chan core.DialUpdate, 1)
		conn, err := h.tcp.DialWithUpdates(ctx, ma.StringCast(ip.String()), id, progress)
		if err == nil {
			return conn, Failure{}
		}
		if attempt == attempts || !errors.Is(err, errReset) && !errors.Is(err, io.EOF) {
			return nil, h.classify(err, len(progress) > 0)
		}
	}
}

func (h *Host) classify(err error, connected bool) Failure {
	failure := Failure{Cause: Unreachable, Err: err}
	mismatch, mismatched := errors.AsType[sec.ErrPeerIDMismatch](err)
	switch {
	case mismatched && mismatch.Actual == h.ID():
		failure.Cause = Self
	case mismatched:
		failure.Cause, failure.Found = WrongIdentity, mismatch.Actual
	case connected:
		failure.Cause = NoHandshake
	case errors.Is(err, errRefused):
		failure.Cause = Refused
	}
	return failure
}
