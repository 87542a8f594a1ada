package transport

import (
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/healnode/healnode/daemon/internal/netkey"
)

// maxRefusals is how many refused diallers a host remembers.
const maxRefusals = 16

// Refusal is a dialler that finished Noise, and was turned away over its proof.
type Refusal struct {
	Peer peer.ID
	From ma.Multiaddr
	Time time.Time
	Err  error
}

// guard holds a host's key ring, and keeps one invariant while the ring changes:
// the ring admits every open connection.
type guard struct {
	// superseded is Options.Superseded.
	superseded func(current netkey.Key)

	mu       sync.Mutex
	ring     netkey.Ring
	conns    map[*connection]struct{}
	refusals []Refusal
	// leftBehind is when a peer last showed that it has dropped all our keys.
	leftBehind time.Time
}

func newGuard(ring netkey.Ring, superseded func(current netkey.Key)) *guard {
	return &guard{ring: ring, superseded: superseded, conns: map[*connection]struct{}{}}
}

func (g *guard) keys() netkey.Ring {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.ring
}

// judge returns why the ring does not admit a connection, if it does not.
func (g *guard) judge(c *connection) error {
	switch {
	case g.ring.Open(), slices.ContainsFunc(c.proved, g.ring.Has):
		return nil
	case len(c.proved) > 0:
		return errOtherKey
	case slices.Contains(g.ring.Lenient, c.cipherKey):
		return nil
	}
	return ErrNoProof
}

// examine checks the proof that came with a handshake.
func (g *guard) examine(c *connection, proof []byte) error {
	proved, err := c.session.verify(g.keys(), proof)
	g.mu.Lock()
	defer g.mu.Unlock()
	if c.proved = proved; !errors.Is(err, ErrWrongProof) {
		err = g.judge(c)
	}
	if err != nil && c.session.role == listener {
		g.refusals = slices.DeleteFunc(g.refusals, func(old Refusal) bool { return old.Peer == c.RemotePeer() })
		g.refusals = append(g.refusals, Refusal{c.RemotePeer(), c.RemoteMultiaddr(), time.Now(), err})
		g.refusals = g.refusals[max(0, len(g.refusals)-maxRefusals):]
	}
	return err
}

// credit adds the keys of a proof that came after the handshake.
func (g *guard) credit(c *connection, proof []byte) {
	proved, _ := c.session.verify(g.keys(), proof) // a bad proof adds none
	g.mu.Lock()
	defer g.mu.Unlock()
	stale := func(key netkey.Key) bool { return !g.ring.Has(key) || slices.Contains(proved, key) }
	if len(proved) > 0 {
		c.proved = append(slices.DeleteFunc(c.proved, stale), proved...)
	}
}

// add judges again, since the ring may have changed during the handshake.
func (g *guard) add(c *connection) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	err := g.judge(c)
	if err == nil {
		g.conns[c] = struct{}{}
	}
	return err
}

func (g *guard) remove(c *connection) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.conns, c)
}

// matching lists the open connections that pass a test, which runs under g.mu.
func (g *guard) matching(test func(*connection) bool) (conns []*connection) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for c := range g.conns {
		if test(c) {
			conns = append(conns, c)
		}
	}
	return conns
}

// noteDropped takes note of a peer that has dropped a key of the ring.
func (g *guard) noteDropped(c *cipherConn) {
	switch {
	case !slices.ContainsFunc(c.ring.Keys, c.theirs.dropped):
	case c.reader == nil:
		g.mu.Lock()
		defer g.mu.Unlock()
		g.leftBehind = time.Now()
	case g.superseded != nil:
		g.superseded(c.theirKey)
	}
}
