package transport

import (
	"context"
	"crypto/rand"
	"errors"
	"io"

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

// Dial makes a new connection to the peer, or to anyone if id is empty. It
// tries exactly the given addresses, all at once. The error is a *DialError.
//
// It goes past the swarm, whose dials share stale addresses, cached failures
// and a queue with every other dial.
func (h *Host) Dial(ctx context.Context, id peer.ID, addrs []address.Addr) (Conn, error) {
	conn, failures := race(ctx, addrs, func(ctx context.Context, addr address.Addr) (core.CapableConn, []Failure) {
		ips, err := addr.Resolve(ctx, h.resolver)
		if err != nil {
			return nil, []Failure{{Addr: addr, Cause: Unresolved, Err: err}}
		}
		return race(ctx, ips, func(ctx context.Context, ip address.Addr) (core.CapableConn, []Failure) {
			conn, failure := h.dialIP(ctx, id, ip)
			if conn != nil {
				return conn, nil
			}
			failure.Addr = addr
			return nil, []Failure{failure}
		})
	})
	if conn == nil {
		return Conn{}, &DialError{Failures: failures}
	}
	return Conn{conn}, nil
}

type dialFunc func(context.Context, address.Addr) (core.CapableConn, []Failure)

// race returns the first connection made, or else every failure.
func race(ctx context.Context, addrs []address.Addr, dial dialFunc) (core.CapableConn, []Failure) {
	if len(addrs) == 1 {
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
	for _, addr := range addrs {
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
	var failures []Failure
	for range addrs {
		r := <-results
		if r.conn != nil {
			return r.conn, nil
		}
		failures = append(failures, r.failures...)
	}
	return nil, failures
}

func (h *Host) dialIP(ctx context.Context, id peer.ID, ip address.Addr) (core.CapableConn, Failure) {
	if id != "" && id != h.ID() {
		return h.connect(ctx, id, ip)
	}
	// libp2p dials only a known identity. A handshake that expects nobody's
	// fails, and tells who is there.
	_, failure := h.connect(ctx, peer.ID(rand.Text()), ip)
	if id != "" || failure.Cause != WrongIdentity {
		return nil, failure
	}
	return h.connect(ctx, failure.Found, ip)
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
