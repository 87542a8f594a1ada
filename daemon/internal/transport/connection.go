package transport

import (
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	core "github.com/libp2p/go-libp2p/core/transport"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"

	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/daemon/internal/secure"
)

// connection is a libp2p connection that knows which keys its peer has proved.
type connection struct {
	network.MuxedConn
	network.ConnMultiaddrs
	gauge      *gauge
	secured    *secure.Conn
	transport  core.Transport
	scope      network.ConnManagementScope
	stat       network.ConnStats
	earlyMuxer bool
	// owned says that this end opens the streams.
	owned bool
	// keptUntil, if set, is how long the reaper leaves the connection alone.
	keptUntil atomic.Pointer[time.Time]

	guard   *guard
	session session
	// cipherKey is the key that the peer writes with, which proves nothing.
	cipherKey netkey.Key
	// proved is guarded by guard.mu. It is empty if the peer gave no proof.
	proved []netkey.Key
}

func (c *connection) LocalPeer() peer.ID             { return c.secured.LocalPeer() }
func (c *connection) RemotePeer() peer.ID            { return c.secured.RemotePeer() }
func (c *connection) RemotePublicKey() crypto.PubKey { return c.secured.RemotePublicKey() }
func (c *connection) Transport() core.Transport      { return c.transport }
func (c *connection) Scope() network.ConnScope       { return c.scope }
func (c *connection) Stat() network.ConnStats        { return c.stat }

func (c *connection) ConnState() network.ConnectionState {
	return network.ConnectionState{
		Transport: "tcp", Security: secure.ID, StreamMultiplexer: yamux.ID, UsedEarlyMuxerNegotiation: c.earlyMuxer,
	}
}

// As finds the connection beneath the swarm's wrappers.
func (c *connection) As(target any) bool {
	if found, ok := target.(**connection); ok {
		*found = c
		return true
	}
	return c.MuxedConn.As(target)
}

func (c *connection) Close() error {
	defer c.release()
	return c.MuxedConn.Close()
}

func (c *connection) CloseWithError(code network.ConnErrorCode) error {
	defer c.release()
	return c.MuxedConn.CloseWithError(code)
}

func (c *connection) release() {
	c.guard.remove(c)
	c.scope.Done()
}

// connectionOf finds a connection, which must be one that this package upgraded,
// beneath its wrappers.
func connectionOf(conn interface{ As(target any) bool }) *connection {
	var c *connection
	if !conn.As(&c) {
		panic("transport: a foreign connection")
	}
	return c
}

// Keep spares an accepted connection for a while, even if it has no stream.
func Keep(conn network.Conn, while time.Duration) {
	until := time.Now().Add(while)
	connectionOf(conn).keptUntil.Store(&until)
}

func (c *connection) kept() bool {
	until := c.keptUntil.Load()
	return until != nil && time.Now().Before(*until)
}
