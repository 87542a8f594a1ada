package transport

import (
	"bufio"
	"context"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/protocol"
)

// maxProofBytes bounds the frame of a proof, which has netkey.MaxKeys MACs at most.
const maxProofBytes = 256

// Keys returns the host's key ring.
func (h *Host) Keys() netkey.Ring { return h.guard.keys() }

// SetKeys changes the key ring, and closes the connections that the new one does
// not admit. The others go on under the cipher keys that they began with.
func (h *Host) SetKeys(ring netkey.Ring) {
	g := h.guard
	g.mu.Lock()
	g.ring, g.leftBehind = ring, time.Time{}
	g.mu.Unlock()
	var closing sync.WaitGroup
	for _, c := range g.matching(func(c *connection) bool { return g.judge(c) != nil }) {
		closing.Go(func() { _ = c.Close() })
	}
	closing.Wait()
}

// ProveKeys exchanges proofs anew on each connection that this host dialled, and
// on which some key of the ring is not proved. Those on which both ends hold a
// new key then outlast the old key. It returns when all have answered, or ctx ends.
func (h *Host) ProveKeys(ctx context.Context) {
	g := h.guard
	behind := func(c *connection) bool {
		unproved := func(key netkey.Key) bool { return !slices.Contains(c.proved, key) }
		return c.owned && len(c.proved) > 0 && slices.ContainsFunc(g.ring.Keys, unproved)
	}
	var asking sync.WaitGroup
	for _, c := range g.matching(behind) {
		asking.Go(func() { h.askProof(ctx, c) })
	}
	asking.Wait()
}

func (h *Host) askProof(ctx context.Context, c *connection) {
	s, err := Conn{CapableConn: c}.Open(ctx, protocol.ProofStream)
	if err != nil {
		return
	}
	defer s.Close()
	defer context.AfterFunc(ctx, func() { _ = s.Reset() })()
	if protocol.WriteFrame(s, c.session.prove(h.Keys())) == nil {
		h.readProof(c, s)
	}
}

func (h *Host) answerProof(s network.Stream) {
	defer s.Close()
	_ = s.SetDeadline(time.Now().Add(h.grace))
	var c *connection
	if s.Conn().As(&c) && h.readProof(c, s) {
		_ = protocol.WriteFrame(s, c.session.prove(h.Keys()))
	}
}

func (h *Host) readProof(c *connection, r io.Reader) bool {
	proof, err := protocol.ReadFrame(bufio.NewReaderSize(io.LimitReader(r, maxProofBytes), maxProofBytes))
	if err == nil {
		h.guard.credit(c, proof)
	}
	return err == nil
}

// Proved reports whether the peer of a connection, dialled or accepted, has
// proved a network key.
func Proved(conn interface{ As(target any) bool }) bool {
	var c *connection
	if !conn.As(&c) {
		return false
	}
	c.guard.mu.Lock()
	defer c.guard.mu.Unlock()
	return len(c.proved) > 0
}

// Unproved returns the peers that are connected without proof of the network key.
func (h *Host) Unproved() map[protocol.ID]bool {
	if h.Keys().Open() {
		return nil
	}
	peers := map[protocol.ID]bool{}
	for _, c := range h.guard.matching(func(c *connection) bool { return len(c.proved) == 0 }) {
		peers[protocol.ID(c.RemotePeer().String())] = true
	}
	return peers
}

// Refusals returns the last few diallers that were turned away over their proof.
func (h *Host) Refusals() []Refusal {
	h.guard.mu.Lock()
	defer h.guard.mu.Unlock()
	return slices.Clone(h.guard.refusals)
}

// LeftBehind returns when a handshake last failed with ErrKeyDropped, under the
// present ring. It is zero if none has.
func (h *Host) LeftBehind() time.Time {
	h.guard.mu.Lock()
	defer h.guard.mu.Unlock()
	return h.guard.leftBehind
}
