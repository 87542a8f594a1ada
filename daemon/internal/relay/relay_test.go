package relay

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	circuitpb "github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/pb"
	circuitv2 "github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/proto"
	"github.com/multiformats/go-multistream"
	"go.uber.org/goleak"
	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/daemon/internal/protoio"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/protocol"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// member is a host that echoes on link streams, and reports each one's connection.
type member struct {
	*transport.Host
	t        *testing.T
	service  *Service
	puncher  Puncher
	addrs    []address.Addr
	accepted chan transport.Conn
	stop     func()
}

type options struct {
	keys    []byte
	grace   time.Duration
	timeout time.Duration
	decline bool
	// lenient admits those that hold a key and give no proof of it.
	lenient bool
}

func newMember(t *testing.T, o options) *member {
	identity, _, err := crypto.GenerateEd25519Key(nil)
	must(t, err)
	if o.keys == nil {
		o.keys = []byte{1}
	}
	if o.grace == 0 {
		o.grace = time.Hour
	}
	var keys []netkey.Key
	for _, fill := range o.keys {
		key, err := netkey.FromBytes(bytes.Repeat([]byte{fill}, netkey.Size))
		must(t, err)
		keys = append(keys, key)
	}
	h, err := transport.New(transport.Options{
		Identity: identity, Keys: netkey.NewRing(!o.lenient, keys...), Resolver: new(loopback.Resolver), Grace: o.grace,
	})
	must(t, err)
	m := &member{
		Host: h, t: t, service: NewService(h, cmp.Or(o.timeout, time.Hour), o.decline), puncher: Puncher{h, loopback.Patience},
		addrs: address.Usable([]string{loopback.FreeAddr(t)}), accepted: make(chan transport.Conn, 64),
	}
	m.stop = sync.OnceFunc(func() { must(t, errors.Join(m.service.Close(), h.Close())) })
	t.Cleanup(m.stop)
	_, err = h.Listen(m.addrs[0])
	must(t, err)
	m.puncher.Serve(t.Context())
	h.SetStreamHandler(protocol.LinkStream, func(s network.Stream) {
		defer s.Close()
		m.accepted <- transport.AcceptedPipe(s, 0).Conn()
		_, _ = io.Copy(s, s)
	})
	return m
}

// reserve returns once m holds a reservation. The channel tells how that ended.
func (m *member) reserve(relay *member) <-chan error {
	m.t.Helper()
	relay.service.Admit(m.ID())
	return m.reserveAt(relay.ID(), relay.addrs)
}

func (m *member) reserveAt(relay peer.ID, addrs []address.Addr) <-chan error {
	m.t.Helper()
	held, ended := make(chan struct{}), make(chan error, 1)
	go func() {
		ended <- Reserve(m.t.Context(), m.Host, relay, addrs, loopback.Patience, func() { close(held) })
	}()
	select {
	case <-held:
	case err := <-ended:
		m.t.Fatal(err)
	}
	return ended
}

func (m *member) dialVia(to, relay *member) (transport.Conn, error) {
	conn, err := m.DialVia(m.t.Context(), to.ID(), relay.ID(), relay.addrs)
	if err == nil {
		m.t.Cleanup(func() { _ = conn.Close() })
	}
	return conn, err
}

func (m *member) circuit() []address.Addr { return []address.Addr{m.addrs[0].Through(m.ID())} }

// echo leaves its stream open, as a link does.
func echo(t *testing.T, conn transport.Conn, size int) {
	t.Helper()
	s, err := conn.Open(t.Context(), protocol.LinkStream)
	must(t, err)
	echoOn(t, s, size)
}

func echoOn(t *testing.T, s io.ReadWriter, size int) {
	t.Helper()
	sent, got := make([]byte, size), make([]byte, size)
	_, _ = rand.Read(sent)
	go func() { _, _ = s.Write(sent) }()
	_, err := io.ReadFull(s, got)
	if must(t, err); !bytes.Equal(sent, got) {
		t.Fatal("the echo differs")
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("the error is %v, want %q", err, text)
	}
}

func (m *member) carries(circuits int) {
	m.t.Helper()
	loopback.Eventually(m.t, func() error {
		if got := m.service.Circuits(); got != circuits {
			return fmt.Errorf("the relay carries %d circuits, want %d", got, circuits)
		}
		return nil
	})
}

func trio(t *testing.T, o options) (a, b, relay *member) {
	a, b, relay = newMember(t, o), newMember(t, o), newMember(t, o)
	b.reserve(relay)
	return a, b, relay
}

func TestACircuitCarriesAnyAmountAndProvesTheKeyEndToEnd(t *testing.T) {
	a, b, relay := trio(t, options{})
	conn, err := a.dialVia(b, relay)
	must(t, err)
	const size = 1 << 20 // libp2p's default limit is 128 KiB
	echo(t, conn, size)
	for _, end := range []transport.Conn{conn, <-b.accepted} {
		if !transport.Proved(end) || transport.Via(end).Relay != relay.ID() {
			t.Errorf("the connection to %s: proved %v, via %v", end.RemotePeer(), transport.Proved(end), transport.Via(end))
		}
	}
	relay.carries(1)
	must(t, conn.Close())
	relay.carries(0)
	if got := relay.service.Bytes(); got < 2*size {
		t.Errorf("the relay counts %d bytes, want at least %d", got, 2*size)
	}
}

func TestARelaysKeyAdmitsNobodyBehindIt(t *testing.T) {
	// The relay writes with the key that b has, and a holds that one only to read it.
	a, b, relay := newMember(t, options{keys: []byte{2, 1}}), newMember(t, options{}), newMember(t, options{keys: []byte{1, 2}})
	b.reserve(relay)
	_, err := a.dialVia(b, relay)
	if err == nil || relay.service.Bytes() == 0 {
		t.Errorf("the dial gave %v after %d bytes, want a failed handshake", err, relay.service.Bytes())
	}
}

func TestDialFallsBackOnCircuits(t *testing.T) {
	a, b, relay := trio(t, options{})
	frozen := loopback.FreeAddr(t)
	loopback.Freeze(t, frozen)
	addrs := append(address.Usable([]string{frozen}), relay.circuit()...)
	// The relay reaches its own client so too.
	for _, from := range []*member{a, relay} {
		conn, err := from.Dial(t.Context(), b.ID(), addrs)
		must(t, err)
		echo(t, conn, 1)
		must(t, conn.Close())
	}

	app, err := a.ForApplication(func(context.Context, peer.ID) []address.Addr { return relay.circuit() })
	must(t, err)
	_, err = app.NewStream(t.Context(), b.ID(), protocol.LinkStream)
	must(t, err)
}

func TestADeadRelayIsNoRefusalOfThoseBehindIt(t *testing.T) {
	a, b, relay := newMember(t, options{}), newMember(t, options{}), newMember(t, options{})
	ended := b.reserve(relay)
	relay.stop()
	if err := <-ended; !errors.Is(err, errHungUp) {
		t.Errorf("the reservation ended with %v", err)
	}
	_, err := a.Dial(t.Context(), b.ID(), relay.circuit())
	if failed, ok := errors.AsType[*transport.DialError](err); !ok || failed.Refused() {
		t.Errorf("the dial gave %v, which passes for a refusal", err)
	}
}

func TestARelayRefuses(t *testing.T) {
	a, b, relay := trio(t, options{})
	reserve := func(at *member) error {
		return Reserve(t.Context(), a.Host, at.ID(), at.addrs, loopback.Patience, func() { t.Fatal("it got a reservation") })
	}
	wantError(t, reserve(relay), "members only")
	relay.service.Admit(a.ID())()
	wantError(t, reserve(relay), "members only")

	declining := newMember(t, options{decline: true})
	declining.service.Admit(a.ID())
	wantError(t, reserve(declining), "does not relay")

	_, err := b.dialVia(a, relay)
	wantError(t, err, "not connected to it")

	for range transport.MaxCircuits {
		_, err = a.dialVia(b, relay)
		must(t, err)
	}
	_, err = a.dialVia(b, relay)
	wantError(t, err, "all that it may")
}

func TestEitherEndOfACircuitCanPunch(t *testing.T) {
	a, b, relay := trio(t, options{})
	dialled, err := a.dialVia(b, relay)
	must(t, err)
	echo(t, dialled, 1)
	var punched []transport.Conn
	for asker, circuit := range map[*member]transport.Conn{a: dialled, b: <-b.accepted} {
		conn, err := asker.puncher.Punch(t.Context(), circuit)
		must(t, err)
		defer conn.Close()
		punched = append(punched, conn)
	}
	relay.stop()
	for _, conn := range punched {
		echo(t, conn, 1)
	}
}

func TestAPunchedConnectionOutlastsAChangeOfKey(t *testing.T) {
	a, b, relay := trio(t, options{})
	circuit, err := a.dialVia(b, relay)
	must(t, err)
	conn, err := a.puncher.Punch(t.Context(), circuit)
	must(t, err)
	defer conn.Close()
	echo(t, conn, 1)

	next, err := netkey.FromBytes(bytes.Repeat([]byte{2}, netkey.Size))
	must(t, err)
	for _, m := range []*member{a, b} {
		m.SetKeys(netkey.NewRing(true, m.Keys().Primary(), next))
	}
	a.ProveKeys(t.Context())
	for _, m := range []*member{a, b} {
		m.SetKeys(netkey.NewRing(true, next))
	}
	echo(t, conn, 1)
}

func TestTheReaperLeavesAReservationAlone(t *testing.T) {
	if testing.Short() {
		t.Skip("this waits for the reaper")
	}
	t.Parallel()
	a, b, relay := trio(t, options{grace: time.Second})
	// A younger connection has been reaped when this one ends.
	idle, err := a.Dial(t.Context(), relay.ID(), relay.addrs)
	must(t, err)
	defer idle.Close()
	_, _ = idle.AcceptStream()

	conn, err := a.dialVia(b, relay)
	must(t, err)
	echo(t, conn, 1)
}

func TestDialsToAFrozenClientHoldNoCircuitForLong(t *testing.T) {
	a, frozen, relay := newMember(t, options{}), newMember(t, options{}), newMember(t, options{timeout: 50 * time.Millisecond})
	frozen.reservePlainly(relay)

	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	_, err := a.DialVia(ctx, frozen.ID(), relay.ID(), relay.addrs)
	wantError(t, err, "not connected to it")
	relay.carries(0)
}

// reservePlainly reserves on a connection that accepts no streams by itself, as that of
// a frozen client does not.
func (m *member) reservePlainly(relay *member) transport.Conn {
	t := m.t
	relay.service.Admit(m.ID())
	conn, s, err := m.OpenStream(t.Context(), "", relay.addrs, circuitv2.ProtoIDv2Hop)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	var answer circuitpb.HopMessage
	must(t, protoio.Write(s, &circuitpb.HopMessage{Type: circuitpb.HopMessage_RESERVE.Enum()}))
	if must(t, protoio.Read(s, &answer, transport.MaxMessage)); answer.GetStatus() != circuitpb.Status_OK {
		t.Fatalf("the relay answers %s", answer.GetStatus())
	}
	return conn
}

// dialAside starts a dial through a relay. The channel tells how it ended.
func (m *member) dialAside(to, relay *member) <-chan error {
	ended := make(chan error, 1)
	go func() {
		_, err := m.DialVia(m.t.Context(), to.ID(), relay.ID(), relay.addrs)
		ended <- err
	}()
	return ended
}

// wantHandshakeBehind reads a message that nobody has answered, and then a byte more.
func wantHandshakeBehind(t *testing.T, s network.MuxedStream, message proto.Message) {
	t.Helper()
	must(t, s.SetDeadline(time.Now().Add(loopback.Patience)))
	must(t, protoio.Read(s, message, transport.MaxMessage))
	_, err := io.ReadFull(s, make([]byte, 1))
	must(t, err)
}

func TestADiallerStartsItsHandshakeBeforeTheRelayAnswers(t *testing.T) {
	a, b, relay := newMember(t, options{}), newMember(t, options{}), newMember(t, options{})
	requests := make(chan network.Stream, 1)
	relay.SetStreamHandler(circuitv2.ProtoIDv2Hop, func(s network.Stream) { requests <- s })
	ended := a.dialAside(b, relay)
	s := <-requests
	defer s.Close()
	wantHandshakeBehind(t, s, new(circuitpb.HopMessage))

	must(t, protoio.Write(s, &circuitpb.HopMessage{
		Type: circuitpb.HopMessage_STATUS.Enum(), Status: circuitpb.Status_RESOURCE_LIMIT_EXCEEDED.Enum(),
	}))
	wantError(t, <-ended, "all that it may")
}

func TestARelayPassesOnAHandshakeBeforeItsClientAnswers(t *testing.T) {
	a, b, relay := newMember(t, options{}), newMember(t, options{}), newMember(t, options{})
	conn := b.reservePlainly(relay)
	ended := a.dialAside(b, relay)
	s, err := conn.AcceptStream()
	must(t, err)
	protocols := multistream.NewMultistreamMuxer[string]()
	protocols.AddHandler(circuitv2.ProtoIDv2Stop, nil)
	_, _, err = protocols.Negotiate(s)
	must(t, err)
	wantHandshakeBehind(t, s, new(circuitpb.StopMessage))

	must(t, protoio.Write(s, &circuitpb.StopMessage{
		Type: circuitpb.StopMessage_STATUS.Enum(), Status: circuitpb.Status_CONNECTION_FAILED.Enum(),
	}))
	wantError(t, <-ended, "not connected to it")
	relay.carries(0)
}
