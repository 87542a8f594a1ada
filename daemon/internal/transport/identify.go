package transport

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peerstore"
	p2p "github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/protocol/identify/pb"
	ma "github.com/multiformats/go-multiaddr"
	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/protoio"
)

const identifyStream = "/ipfs/id/1.0.0"

// advertised are the addresses that a host gives out as its own.
type advertised struct {
	mu               sync.Mutex
	direct, circuits []address.Addr
}

// Advertise sets the direct addresses that the host gives out.
func (h *Host) Advertise(addrs []address.Addr) { h.advertise(&h.advertised.direct, addrs) }

// AdvertiseCircuits sets those that lead through its relays.
func (h *Host) AdvertiseCircuits(addrs []address.Addr) { h.advertise(&h.advertised.circuits, addrs) }

func (h *Host) advertise(kind *[]address.Addr, addrs []address.Addr) {
	own := &h.advertised
	own.mu.Lock()
	defer own.mu.Unlock()
	*kind = addrs
	h.Peerstore().ClearAddrs(h.ID())
	h.Peerstore().AddAddrs(h.ID(), Multiaddrs(slices.Concat(own.direct, own.circuits)), peerstore.PermanentAddrTTL)
}

// Addrs returns the advertised addresses.
func (h *Host) Addrs() []ma.Multiaddr { return h.Peerstore().Addrs(h.ID()) }

// Multiaddrs returns the addresses in libp2p's form.
func Multiaddrs(addrs []address.Addr) []ma.Multiaddr {
	multiaddrs := make([]ma.Multiaddr, len(addrs))
	for i, addr := range addrs {
		multiaddrs[i] = ma.StringCast(addr.String())
	}
	return multiaddrs
}

// Observed asks the far end of a connection at which address it sees this end.
func (c Conn) Observed(ctx context.Context) (address.Addr, error) {
	stream, err := c.Open(ctx, identifyStream)
	if err != nil {
		return address.Addr{}, err
	}
	defer stream.Close()
	defer context.AfterFunc(ctx, func() { _ = stream.Reset() })()
	var answer pb.Identify
	if err := protoio.Read(stream, &answer, MaxMessage); err != nil {
		return address.Addr{}, err
	}
	observed, err := ma.NewMultiaddrBytes(answer.GetObservedAddr())
	if err != nil {
		return address.Addr{}, err
	}
	return address.Parse(observed.String())
}

// identify answers libp2p's identify protocol, which other libp2p programs
// expect. Nodes ask it of each other only to punch a hole: a Hello says more.
func (h *Host) identify(s network.Stream) {
	defer s.Close()
	key, err := crypto.MarshalPublicKey(h.Peerstore().PubKey(h.ID()))
	if err != nil {
		return
	}
	answer := &pb.Identify{
		AgentVersion: proto.String("healnode"),
		PublicKey:    key,
		ObservedAddr: s.Conn().RemoteMultiaddr().Bytes(),
		Protocols:    p2p.ConvertToStrings(h.Mux().Protocols()),
	}
	for _, addr := range h.Addrs() {
		answer.ListenAddrs = append(answer.ListenAddrs, addr.Bytes())
	}
	_ = s.SetDeadline(time.Now().Add(h.grace))
	_ = protoio.Write(s, answer)
}
