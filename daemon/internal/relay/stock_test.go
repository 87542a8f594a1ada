package relay

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/core/pnet"
	"github.com/libp2p/go-libp2p/core/sec"
	blankhost "github.com/libp2p/go-libp2p/p2p/host/blank"
	"github.com/libp2p/go-libp2p/p2p/host/eventbus"
	"github.com/libp2p/go-libp2p/p2p/host/peerstore/pstoremem"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/libp2p/go-libp2p/p2p/net/upgrader"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/client"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/relay"
	"github.com/libp2p/go-libp2p/p2p/protocol/holepunch"
	"github.com/libp2p/go-libp2p/p2p/protocol/identify"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/protocol"
)

// stock is a host made of libp2p's parts alone, which echoes on link streams. It is
// put together here because libp2p.New would bring QUIC, WebRTC and UPnP into go.mod.
type stock struct {
	*blankhost.BlankHost
	identify identify.IDService
	t        *testing.T
	addrs    []address.Addr
}

// newStock returns a host with the same key as like, if that has one.
func newStock(t *testing.T, like *member) *stock {
	identity, _, err := crypto.GenerateEd25519Key(nil)
	must(t, err)
	id, err := peer.IDFromPrivateKey(identity)
	must(t, err)
	peers, err := pstoremem.NewPeerstore()
	must(t, err)
	must(t, peers.AddPrivKey(id, identity))
	bus := eventbus.NewBus()
	conns, err := swarm.NewSwarm(id, peers, bus)
	must(t, err)
	h := blankhost.NewBlankHost(conns, blankhost.WithEventBus(bus))
	ids, err := identify.NewIDService(h)
	must(t, err)
	t.Cleanup(func() { must(t, errors.Join(h.Close(), ids.Close(), peers.Close())) })

	var key pnet.PSK
	if ring := like.Keys(); !ring.Open() {
		key = ring.Primary().Bytes()
	}
	muxers := []upgrader.StreamMuxer{{ID: yamux.ID, Muxer: yamux.DefaultTransport}}
	security, err := noise.New(noise.ID, identity, muxers)
	must(t, err)
	upgrade, err := upgrader.New([]sec.SecureTransport{security}, muxers, key, nil, nil)
	must(t, err)
	direct, err := tcp.NewTCPTransport(upgrade, nil, nil, tcp.DisableReuseport())
	must(t, err)
	must(t, conns.AddTransport(direct))
	must(t, client.AddTransport(h, upgrade))

	s := &stock{BlankHost: h, identify: ids, t: t, addrs: address.Usable([]string{loopback.FreeAddr(t)})}
	must(t, conns.Listen(transport.Multiaddrs(s.addrs)...))
	h.SetStreamHandler(protocol.LinkStream, echoBack)
	ids.Start()
	return s
}

// Connect is that of libp2p's usual host. A blank one would not dial beside a circuit.
func (s *stock) Connect(ctx context.Context, to peer.AddrInfo) error {
	s.Peerstore().AddAddrs(to.ID, to.Addrs, peerstore.TempAddrTTL)
	_, err := s.Network().DialPeer(ctx, to.ID)
	return err
}

func echoBack(s network.Stream) {
	defer s.Close()
	_, _ = io.Copy(s, s)
}

func (s *stock) reserve(relay peer.ID, addrs []address.Addr) {
	s.t.Helper()
	_, err := client.Reserve(s.t.Context(), s, peer.AddrInfo{ID: relay, Addrs: transport.Multiaddrs(addrs)})
	must(s.t, err)
}

func (s *stock) dialVia(to, relay peer.ID, addrs []address.Addr) {
	s.t.Helper()
	circuit := []address.Addr{addrs[0].Through(relay)}
	must(s.t, s.Connect(s.t.Context(), peer.AddrInfo{ID: to, Addrs: transport.Multiaddrs(circuit)}))
}

func (s *stock) echo(to peer.ID, size int) {
	s.t.Helper()
	ctx := network.WithNoDial(network.WithAllowLimitedConn(s.t.Context(), "test"), "test")
	stream, err := s.NewStream(ctx, to, protocol.LinkStream)
	must(s.t, err)
	echoOn(s.t, stream, size)
}

// puncher is libp2p's hole punching service, and counts its attempts.
type puncher struct {
	*holepunch.Service
	attempts atomic.Int32
}

func (p *puncher) Trace(event *holepunch.Event) {
	if event.Type == holepunch.HolePunchAttemptEvtT {
		p.attempts.Add(1)
	}
}

// startPuncher names the address at which the relay sees s. That refuses, as a NAT may,
// so the punch is made by the dial of s.
func (s *stock) startPuncher(relay peer.ID) *puncher {
	observed := s.Network().ConnsToPeer(relay)[0].LocalMultiaddr()
	p := new(puncher)
	var err error
	p.Service, err = holepunch.NewService(s, s.identify, func() []ma.Multiaddr { return []ma.Multiaddr{observed} }, holepunch.WithTracer(p))
	must(s.t, err)
	s.t.Cleanup(func() { must(s.t, p.Close()) })
	loopback.Eventually(s.t, func() error {
		if !slices.Contains(s.Mux().Protocols(), holepunch.Protocol) {
			return errors.New("the service has not started")
		}
		return nil
	})
	return p
}

// withStockRelay has a member and a stock client reserve at a stock relay with its default
// limits, without a key and with one.
func withStockRelay(t *testing.T, test func(t *testing.T, ours *member, theirs, between *stock)) {
	for name, keys := range map[string][]byte{"open": {}, "with a key": {1}} {
		t.Run(name, func(t *testing.T) {
			ours := newMember(t, options{keys: keys, lenient: true})
			theirs, between := newStock(t, ours), newStock(t, ours)
			service, err := relay.New(between)
			must(t, err)
			defer service.Close()
			ours.reserveAt(between.ID(), between.addrs)
			theirs.reserve(between.ID(), between.addrs)
			test(t, ours, theirs, between)
		})
	}
}

func TestStockClientsUseOurRelay(t *testing.T) {
	open := options{keys: []byte{}}
	a, b, relay := trio(t, open)
	dialling, reserving := newStock(t, relay), newStock(t, relay)
	relay.service.Admit(reserving.ID())
	reserving.reserve(relay.ID(), relay.addrs)

	const size = 1 << 20 // libp2p's default limit is 128 KiB
	for _, to := range []peer.ID{b.ID(), reserving.ID()} {
		dialling.dialVia(to, relay.ID(), relay.addrs)
		dialling.echo(to, size)
	}
	conn, err := a.DialVia(t.Context(), reserving.ID(), relay.ID(), relay.addrs)
	must(t, err)
	defer conn.Close()
	echo(t, conn, size)
	relay.carries(3)
}

func TestOurRelayTurnsAwayAStockClientThatCannotProveTheKey(t *testing.T) {
	relay := newMember(t, options{lenient: true})
	theirs := newStock(t, relay)
	relay.service.Admit(theirs.ID())
	at := peer.AddrInfo{ID: relay.ID(), Addrs: transport.Multiaddrs(relay.addrs)}
	must(t, theirs.Connect(t.Context(), at))
	_, err := client.Reserve(t.Context(), theirs, at)
	wantError(t, err, "reset")
}

func TestWeDialAStockClientThroughAStockRelayAndAnswerItsPunch(t *testing.T) {
	withStockRelay(t, func(t *testing.T, ours *member, theirs, between *stock) {
		circuit, err := ours.DialVia(t.Context(), theirs.ID(), between.ID(), between.addrs)
		must(t, err)
		defer circuit.Close()
		echo(t, circuit, 1<<10)

		p := theirs.startPuncher(between.ID())
		must(t, p.DirectConnect(ours.ID()))
		// Its third attempt would also suit a peer that mistakes its role in the handshake.
		if attempts := p.attempts.Load(); attempts != 1 {
			t.Errorf("the punch took %d attempts", attempts)
		}
		must(t, between.Close())
		theirs.echo(ours.ID(), 1<<10)
	})
}

func TestAStockClientDialsUsThroughAStockRelayAndAnswersOurPunch(t *testing.T) {
	withStockRelay(t, func(t *testing.T, ours *member, theirs, between *stock) {
		theirs.dialVia(ours.ID(), between.ID(), between.addrs)
		theirs.echo(ours.ID(), 1<<10)

		theirs.startPuncher(between.ID())
		conn, err := ours.puncher.Punch(t.Context(), <-ours.accepted)
		must(t, err)
		defer conn.Close()
		must(t, between.Close())
		echo(t, conn, 1<<10)
	})
}
