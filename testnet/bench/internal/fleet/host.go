package fleet

import (
	"fmt"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/bench/internal/kernel"
)

// Network holds the IP addresses at which all hosts listen, and are dialled.
type Network struct{ ListenIP, DialIP string }

// Loopback has no delay and no limit.
func Loopback() Network { return Network{kernel.LoopbackIP(), kernel.LoopbackIP()} }

// WAN leads through the process's kernel.WAN.
func WAN() Network { return Network{kernel.WANListenIP, kernel.WANDialIP} }

func (n Network) listenAddr(node int) string { return tcpAddr(n.ListenIP, node) }
func (n Network) dialAddr(node int) string   { return tcpAddr(n.DialIP, node) }

func tcpAddr(ip string, node int) string { return fmt.Sprintf("/ip4/%s/tcp/%d", ip, base.Port(node)) }

// newHost returns a host on TCP, Noise and yamux, as healnode's is. The key may be nil.
func (f *Fleet) newHost(node int, key []byte) (host.Host, error) {
	return libp2p.New(
		libp2p.ListenAddrStrings(f.network.listenAddr(node)), libp2p.PrivateNetwork(key),
		libp2p.AddrsFactory(func([]ma.Multiaddr) []ma.Multiaddr { return []ma.Multiaddr{ma.StringCast(f.network.dialAddr(node))} }),
		libp2p.Transport(tcp.NewTCPTransport, tcp.DisableReuseport()), libp2p.Security(noise.ID, noise.New),
		// Nothing beside the contestant is to cost it time, or to limit it.
		libp2p.ResourceManager(&network.NullResourceManager{}), libp2p.DisableRelay(), libp2p.DisableMetrics())
}
