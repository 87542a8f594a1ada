package transport

import (
	"context"
	"errors"
	"io"
	"net"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/sec"
	core "github.com/libp2p/go-libp2p/core/transport"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	manet "github.com/multiformats/go-multiaddr/net"
	"github.com/multiformats/go-multistream"

	"github.com/healnode/healnode/daemon/internal/secure"
)

// upgrader turns TCP connections into libp2p's: the network key's cipher, Noise
// with the proof of that key, and yamux.
//
// Stock libp2p hosts connect to it both ways. It stands in for their upgrader,
// which takes one fixed key, asks for no proof, answers proposals without end,
// and charges a stranger's handshake to the limits that members need.
type upgrader struct {
	self      peer.ID
	identity  *secure.Identity
	muxer     network.Multiplexer
	resources network.ResourceManager
	guard     *guard
	pending   *pendingSet
	// timeout bounds an inbound handshake.
	timeout time.Duration
}

type anyPeerKey struct{}

// anyPeer makes a dial accept whoever answers, whatever ID it was given.
func anyPeer(ctx context.Context) context.Context { return context.WithValue(ctx, anyPeerKey{}, true) }

// Upgrade takes a connection that this host dialled, and releases it and its
// scope if it fails.
func (u *upgrader) Upgrade(ctx context.Context, t core.Transport, raw manet.Conn, dir network.Direction, id peer.ID,
	scope network.ConnManagementScope,
) (core.CapableConn, error) {
	r := dialler
	if dir == network.DirInbound { // one end of a simultaneous open
		r = listener
	}
	c, err := u.handshake(ctx, raw, r)
	if err == nil && id != "" && c.RemotePeer() != id && ctx.Value(anyPeerKey{}) == nil {
		// Only now, after the proof: another node at a peer's address is evidence
		// that the peer is dead, and a stranger must not be able to give that.
		err = sec.ErrPeerIDMismatch{Expected: id, Actual: c.RemotePeer()}
		_ = c.secured.Close()
	}
	if err != nil {
		scope.Done()
		return nil, err
	}
	return u.multiplex(c, t, scope)
}

// handshake returns a connection that lacks only its muxer, or closes raw.
func (u *upgrader) handshake(ctx context.Context, raw manet.Conn, r role) (*connection, error) {
	owned := r == dialler
	if hole, ok := raw.(punched); ok {
		raw, r = hole.Conn, r.other()
	}
	wire := newWire(raw)
	stop := context.AfterFunc(ctx, func() { _ = raw.Close() })
	c := &connection{gauge: &wire.gauge, ConnMultiaddrs: raw, owned: owned, guard: u.guard, session: session{role: r, local: u.self}}
	if stat, ok := raw.(network.ConnStat); ok {
		c.stat = stat.Stat()
	}
	err := u.secure(c, wire)
	if r == listener && (errors.Is(err, errOtherKey) || errors.Is(err, ErrKeyDropped) || errors.Is(err, errPrimaryDropped)) {
		awaitHangUp(wire)
	}
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		_ = wire.Close()
		return nil, err
	}
	wire.hangUpAtExit()
	return c, nil
}

// awaitHangUp lets a dialler with another key read our nonce, which may tell it
// why. Closing at once would send a reset that can overtake the nonce.
func awaitHangUp(conn net.Conn) {
	_ = conn.SetReadDeadline(time.Now().Add(time.Second))
	_, _ = io.CopyN(io.Discard, conn, maxGathered)
}

func (u *upgrader) secure(c *connection, conn net.Conn) (err error) {
	var early earlyData
	var hidden *cipherConn
	if ring := u.guard.keys(); !ring.Open() {
		if hidden, err = newCipherConn(conn, ring, c.session.role); err != nil {
			return err
		}
		conn = hidden
		defer u.guard.noteDropped(hidden)
		early.prove = func(remote peer.ID) []byte {
			c.session.remote, c.session.ours, c.session.theirs = remote, hidden.ours, hidden.theirs
			return c.session.prove(u.guard.keys())
		}
	}
	if c.secured, err = u.runNoise(conn, c.session.role, early); err != nil {
		return err
	}
	c.session.remote = c.RemotePeer()
	if hidden != nil {
		c.cipherKey = hidden.theirKey
		if err := u.guard.examine(c, proofIn(c.secured)); err != nil {
			return err
		}
	}
	if c.earlyMuxer = choseYamux(c.secured); c.earlyMuxer {
		return nil
	}
	return selectYamux(c.secured, c.session.role)
}

func (u *upgrader) runNoise(conn net.Conn, r role, early earlyData) (_ *secure.Conn, err error) {
	if r == listener {
		if err := awaitNoise(conn); err != nil {
			return nil, err
		}
		return u.identity.Accept(conn, early.extensions)
	}
	if conn, err = presumeNoise(conn); err != nil {
		return nil, err
	}
	return u.identity.Dial(conn, early.extensions)
}

// selectYamux is for the libp2p programs that name no muxer inside Noise.
func selectYamux(conn net.Conn, r role) error {
	if r == dialler {
		return multistream.SelectProtoOrFail(yamux.ID, conn)
	}
	muxers := multistream.NewMultistreamMuxer[string]()
	muxers.AddHandler(yamux.ID, nil)
	_, _, err := muxers.Negotiate(conn)
	return err
}

// multiplex completes a connection, or releases it and its scope.
func (u *upgrader) multiplex(c *connection, t core.Transport, scope network.ConnManagementScope) (_ core.CapableConn, err error) {
	c.transport, c.scope = t, scope
	if scope.PeerScope() == nil {
		err = scope.SetPeer(c.RemotePeer())
	}
	if err == nil {
		c.MuxedConn, err = u.muxer.NewConn(c.secured, c.session.role == listener, scope.PeerScope())
	}
	if err != nil {
		scope.Done()
		return nil, errors.Join(err, c.secured.Close())
	}
	if err := u.guard.add(c); err != nil {
		_ = c.Close()
		return nil, err
	}
	return c, nil
}
