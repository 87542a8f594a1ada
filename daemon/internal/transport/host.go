// Package transport is a node's libp2p host: TCP, the network key, Noise and yamux.
//
// A connection belongs to the side that dialled it. Only that side opens
// streams on it, for one purpose, and closes it when done. So a dial always
// proves that the peer is at the given address now, no connection is closed
// under a stream that the other side is opening, and at rest a node is
// connected to its links only.
//
// Circuits are the exception. They share one connection to their relay, on which
// the relay opens streams too, and either end of one may ask to punch a hole.
package transport

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/pnet"
	blankhost "github.com/libp2p/go-libp2p/p2p/host/blank"
	"github.com/libp2p/go-libp2p/p2p/host/eventbus"
	"github.com/libp2p/go-libp2p/p2p/host/peerstore/pstoremem"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/libp2p/go-libp2p/p2p/protocol/ping"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/daemon/internal/secure"
	"github.com/healnode/healnode/protocol"
)

// Options describe a Host.
type Options struct {
	Identity crypto.PrivKey
	// Keys is the key ring until SetKeys. Zero lets anyone connect.
	Keys netkey.Ring
	// Superseded, if set, hears of a peer that has moved from one key of the ring to
	// another, and dropped the old one. It runs inside that peer's handshake.
	Superseded func(current netkey.Key)
	Resolver   address.Resolver
	// Grace is how long an accepted connection may stay without a link stream.
	Grace time.Duration
}

// Host dials peers, and serves the streams of those that dial it.
//
// It is put together by hand because libp2p.New adds services that run on
// every new connection, and connections are most of a repair's time.
type Host struct {
	host.Host
	swarm      *swarm.Swarm
	tcp        *tcp.TcpTransport
	upgrader   *upgrader
	guard      *guard
	resolver   address.Resolver
	grace      time.Duration
	reaper     *reaper
	dials      dials
	advertised advertised
	hops       hops
	handover   *handover
	parts      []io.Closer
}

// New returns a host that does not listen yet.
func New(opts Options) (*Host, error) {
	if opts.Keys.Open() && pnet.ForcePrivateNetwork {
		return nil, fmt.Errorf("%s=1 demands a network key; give --key-file, or unset it", pnet.EnvKey)
	}
	h := &Host{guard: newGuard(opts.Keys, opts.Superseded), resolver: opts.Resolver, grace: opts.Grace}
	if err := h.assemble(opts); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot set up libp2p: %w", err), h.Close())
	}
	return h, nil
}

func (h *Host) assemble(opts Options) error {
	id, err := peer.IDFromPrivateKey(opts.Identity)
	if err != nil {
		return err
	}
	peers, err := pstoremem.NewPeerstore(
		pstoremem.WithMaxAddresses(maxHeardAddrs), pstoremem.WithMaxAddressesPerPeer(2*protocol.MaxAddrs))
	if err != nil {
		return err
	}
	h.parts = append(h.parts, peers)
	if err := errors.Join(peers.AddPrivKey(id, opts.Identity), peers.AddPubKey(id, opts.Identity.GetPublic())); err != nil {
		return err
	}
	files := maxOpenFiles()
	resources, err := newResourceManager(files)
	if err != nil {
		return err
	}
	h.parts = append(h.parts, resources)

	identity, err := secure.NewIdentity(opts.Identity)
	if err != nil {
		return err
	}
	h.upgrader = &upgrader{
		self: id, identity: identity, muxer: newMuxer(), resources: resources, guard: h.guard,
		pending: newPendingSet(scaled(maxHandshakes, files)), timeout: opts.Grace,
	}
	// Port reuse would hide a second daemon on the port, and breaks mutual dials.
	h.tcp, err = tcp.NewTCPTransport(h.upgrader, resources, nil,
		tcp.DisableReuseport(), tcp.WithConnectionTimeout(0))
	if err != nil {
		return err
	}

	bus := eventbus.NewBus()
	if h.swarm, err = swarm.NewSwarm(id, peers, bus, swarm.WithResourceManager(resources)); err != nil {
		return err
	}
	h.reaper = startReaper(h.swarm, opts.Grace)
	h.parts = append(h.parts, h.swarm, h.reaper)
	blank := blankhost.NewBlankHost(h.swarm, blankhost.WithEventBus(bus))
	if blank == nil {
		return errors.New("the identity cannot sign")
	}
	h.Host = blank
	h.swarm.SetStreamHandler(h.negotiate)
	h.SetStreamHandler(identifyStream, h.identify)
	h.SetStreamHandler(protocol.ProofStream, h.answerProof)
	ping.NewPingService(h)
	h.serveDials()
	return errors.Join(h.swarm.AddTransport(h.tcp), h.serveCircuits())
}

// negotiate hands a new stream to its handler, within the limits on time and
// on streams of one protocol.
func (h *Host) negotiate(s network.Stream) {
	_ = s.SetDeadline(time.Now().Add(h.grace))
	name, handle, err := h.Mux().Negotiate(s)
	if err != nil || s.SetProtocol(name) != nil {
		_ = s.Reset()
		return
	}
	_ = s.SetDeadline(time.Time{})
	if isApplication(name) {
		h.reaper.spare(s.Conn().RemotePeer())
	}
	_ = handle(name, s)
}

// Listen binds an IP address, and returns it with the port that it got.
func (h *Host) Listen(addr address.Addr) (address.Addr, error) {
	before := h.swarm.ListenAddresses()
	if err := h.swarm.AddListenAddr(ma.StringCast(addr.String())); err != nil {
		return addr, ExplainListen(err)
	}
	for _, bound := range h.swarm.ListenAddresses() {
		if !ma.Contains(before, bound) {
			return address.Parse(bound.String())
		}
	}
	return addr, errors.New("the listener closed at once")
}

// ExplainListen turns a failure to bind into its cause and fix.
func ExplainListen(err error) error {
	switch {
	case errors.Is(err, errAddrInUse):
		return errors.New("the port is in use; stop what holds it, or choose another")
	case errors.Is(err, errAddrNotAvailable):
		return errors.New("no interface of this host has that address; choose one that it has")
	case errors.Is(err, os.ErrPermission):
		return errors.New("permission denied; choose a port above 1023")
	}
	return err
}

// StopListening makes further dials to this host fail as refused.
func (h *Host) StopListening() { h.swarm.ListenClose(h.swarm.ListenAddresses()...) }

// Close ends the connections that the host accepted. Those that it dialled
// are their owners' to close.
func (h *Host) Close() error {
	var err error
	for _, part := range slices.Backward(h.parts) {
		err = errors.Join(err, part.Close())
	}
	return err
}
