package transport

import (
	"context"
	"errors"
	"fmt"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	p2p "github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/host/eventbus"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multistream"

	"github.com/healnode/healnode/daemon/internal/address"
)

// maxApplicationStreams bounds those that a program has opened to one peer. With
// as many coming the other way, maxStreamsPerPeer still has room for a repair.
const maxApplicationStreams = maxStreamsPerPeer/2 - 8

// Locator returns the addresses that the overlay knows for a peer, if any.
type Locator func(context.Context, peer.ID) []address.Addr

// application is the Host as a program's own protocols see it. Its streams go
// out on connections of their own, since those of links belong to their
// diallers and end with a repair.
type application struct {
	*Host
	dialer *swarm.Swarm
	idle   *reaper
	locate Locator
}

// ForApplication returns a view of the host that dials like any libp2p host.
// It must be called before Close, and not concurrently with itself.
func (h *Host) ForApplication(locate Locator) (host.Host, error) {
	dialer, err := swarm.NewSwarm(h.ID(), h.Peerstore(), eventbus.NewBus(), swarm.WithResourceManager(h.swarm.ResourceManager()))
	if err != nil {
		return nil, err
	}
	dialer.SetStreamHandler(h.negotiate)
	// Half the grace, so that the far end never closes a connection that this end
	// would still use.
	a := &application{Host: h, dialer: dialer, idle: startReaper(dialer, h.grace/2), locate: locate}
	h.parts = append(h.parts, dialer, a.idle)
	return a, errors.Join(dialer.AddTransport(h.tcp), dialer.AddTransport(h.handover))
}

func (a *application) Network() network.Network { return a.dialer }

// Close does nothing: the host is the node's to close.
func (a *application) Close() error { return nil }

func (a *application) Connect(ctx context.Context, to peer.AddrInfo) error {
	a.idle.spare(to.ID)
	if a.dialer.Connectedness(to.ID) == network.Connected {
		return nil
	}
	for _, addr := range a.locate(ctx, to.ID) {
		// A name that does not resolve shows in the dial's error, as no address.
		ips, _ := addr.Resolve(ctx, a.resolver)
		a.Peerstore().AddAddrs(to.ID, Multiaddrs(ips), peerstore.TempAddrTTL)
	}
	a.Peerstore().AddAddrs(to.ID, to.Addrs, peerstore.TempAddrTTL)
	_, err := a.dialer.DialPeer(network.WithForceDirectDial(ctx, "a peer that was dead may be back"), to.ID)
	return err
}

func (a *application) streamsTo(id peer.ID) (count int) {
	for _, c := range a.dialer.ConnsToPeer(id) {
		count += c.Stat().NumStreams
	}
	return count
}

func (a *application) NewStream(ctx context.Context, id peer.ID, names ...p2p.ID) (network.Stream, error) {
	if err := a.Connect(ctx, peer.AddrInfo{ID: id}); err != nil {
		return nil, err
	}
	s, err := a.dialer.NewStream(ctx, id)
	if err != nil {
		return nil, err
	}
	// Counted after it is open, so that calls side by side cannot all slip under the limit.
	if a.streamsTo(id) > maxApplicationStreams {
		_ = s.Reset()
		return nil, fmt.Errorf("%d streams to %s are open, which is the most; close one", maxApplicationStreams, id)
	}
	stop := context.AfterFunc(ctx, func() { _ = s.Reset() })
	name, err := multistream.SelectOneOf(names, s)
	if !stop() {
		return nil, ctx.Err()
	}
	if err == nil {
		err = s.SetProtocol(name)
	}
	if err != nil {
		_ = s.Reset()
		return nil, err
	}
	return s, nil
}
