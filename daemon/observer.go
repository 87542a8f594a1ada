package daemon

import (
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"

	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/daemon/internal/probe"
	"github.com/healnode/healnode/daemon/internal/protoio"
	"github.com/healnode/healnode/daemon/internal/transport"
)

// serveObserver answers a status stream.
func (n *Node) serveObserver(s network.Stream) {
	defer s.Close()
	status, err := n.Status(n.ctx)
	if err != nil {
		return
	}
	_ = s.SetDeadline(time.Now().Add(2 * n.timing.Dial))
	_ = protoio.Write(s, probe.StatusToProto(status))
}

// newObserverHost returns a host with a new identity, which listens nowhere.
func newObserverHost(ring netkey.Ring, resolver Resolver) (*transport.Host, error) {
	identity, _, err := crypto.GenerateEd25519Key(nil)
	if err != nil {
		return nil, err
	}
	return transport.New(transport.Options{Identity: identity, Keys: ring, Resolver: resolver, Grace: time.Minute})
}

func newProber(p plan, host *transport.Host) probe.Prober {
	return probe.Prober{
		Host: host, Resolver: p.Resolver, Network: p.Network, Protocol: p.Protocol, Keyed: p.KeyFile != "", DialTimeout: p.core.Timing.Dial,
	}
}
