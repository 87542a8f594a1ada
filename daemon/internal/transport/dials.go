package transport

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net/netip"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	p2p "github.com/libp2p/go-libp2p/core/protocol"
	"github.com/multiformats/go-multistream"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/protocol"
)

// processStream asks a host that has the asker's own identity which process it is. The
// answer is 16 bytes that it drew at its start.
const processStream = "/healnode/process/1.0.0"

// maxUsual bounds the peers whose usual address is remembered. Past it any one
// is forgotten, and its addresses are tried in the order given.
const maxUsual = 2 * protocol.MaxLinks

// dials is what a Host remembers from one dial to the next.
type dials struct {
	names *address.Names
	// process tells this Host from another with the same identity.
	process [16]byte

	mu    sync.Mutex
	usual map[peer.ID]netip.Addr
}

// serveDials completes the Host's set-up.
func (h *Host) serveDials() {
	d := &h.dials
	d.names, d.usual = address.NewNames(h.resolver), map[peer.ID]netip.Addr{}
	h.resolver, h.parts = d.names, append(h.parts, d.names)
	_, _ = rand.Read(d.process[:]) // it never fails
	h.SetStreamHandler(processStream, func(s network.Stream) {
		defer s.Close()
		if s.Conn().RemotePeer() == h.ID() {
			_ = s.SetDeadline(time.Now().Add(h.grace))
			_, _ = s.Write(d.process[:])
		}
	})
}

// Names returns the resolver of the Host's dials.
func (h *Host) Names() *address.Names { return h.dials.names }

// NoteLink records the far end's IP address on a link's connection. Dials to
// that peer try it first, if it is among those that they are given.
func (h *Host) NoteLink(id peer.ID, ip netip.Addr) {
	d := &h.dials
	d.mu.Lock()
	defer d.mu.Unlock()
	for other := range d.usual {
		if len(d.usual) < maxUsual {
			break
		}
		delete(d.usual, other)
	}
	d.usual[id] = ip
}

func (d *dials) usualIP(id peer.ID) netip.Addr {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.usual[id]
}

func (d *dials) forget(id peer.ID) {
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.usual, id)
}

// tellFromCopy finds out whether a connection to this host's own identity leads
// to this host. Its addresses cannot tell: it may run through NAT or a balancer.
func (h *Host) tellFromCopy(ctx context.Context, conn Conn) Failure {
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	var process [len(h.dials.process)]byte
	stream, err := conn.Open(ctx, processStream)
	if err == nil {
		_, err = io.ReadFull(stream, process[:])
	}
	// A process that does not know the question is of an older release, so not this one.
	if errors.Is(err, multistream.ErrNotSupported[p2p.ID]{}) || err == nil && process != h.dials.process {
		return Failure{Cause: Copy}
	}
	return Failure{Cause: Self}
}
