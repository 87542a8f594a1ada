package overlay

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/healing/protocols"
	"github.com/healnode/healnode/overlay/internal/session"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// A victim is one node, linked to peers that the test speaks for.
type victim struct {
	*Node
	t     *testing.T
	clock time.Duration
	// conns are the open connections, by peer.
	conns    map[protocol.ID]ConnID
	lastConn ConnID
	// owed are the answers that the driver has yet to give.
	owed []Input
}

type trustingSigner struct{}

func (trustingSigner) Sign([]byte) []byte                      { return nil }
func (trustingSigner) Verify(protocol.ID, []byte, []byte) bool { return true }

// The few names that nonsense uses, so that it often hits something real.
var cast = []protocol.ID{"a", "b", "c", "me", "z"}

func newVictim(t *testing.T, p healing.Protocol) *victim {
	v := &victim{t: t, conns: map[protocol.ID]ConnID{}, Node: New(Config{
		ID: "me", Protocol: p, MaxTrees: 2, ForgetAfter: time.Hour, Timing: LAN(), Relays: true,
		Signer: trustingSigner{}, LogBytes: 4 * MaxMessage, LogTime: time.Minute,
	}, State{Edges: []SavedEdge{{Peer: "z"}}})}
	v.handle(Tick{})
	return v
}

// handle also checks that whatever the node says can be put on the wire.
func (v *victim) handle(in Input) {
	for _, effect := range v.Handle(v.clock, in) {
		switch effect := effect.(type) {
		case Send:
			if body := Encode(effect.Message); len(body) > protocol.MaxFrame {
				v.t.Fatalf("the node sent %d bytes: %s", len(body), effect.Message)
			}
		case Dial:
			v.owed = append(v.owed, DialFailed{Dial: effect.Dial})
		case DialVia:
			v.owed = append(v.owed, DialFailed{Dial: effect.Dial})
		case Probe:
			v.owed = append(v.owed, Probed{Peer: effect.Peer})
		case Reserve:
			v.owed = append(v.owed, Reserved{Relay: effect.Relay, Held: true})
		case Sample:
			v.owed = append(v.owed, Sampled{})
		case Search:
			v.owed = append(v.owed, Found{})
		case Close:
			for id, conn := range v.conns {
				if conn == effect.Conn {
					delete(v.conns, id)
				}
			}
		}
	}
}

// hear delivers a frame from a peer, which first connects and links if need be.
func (v *victim) hear(from protocol.ID, body []byte) (wellFormed bool) {
	m, err := Decode(v.cfg.Protocol, body)
	if err != nil {
		return false
	}
	if p, ok := v.roster.Peer(from); !ok || !slices.Contains(p.session.Conns(), session.ConnID(v.conns[from])) {
		v.lastConn++
		conn := v.lastConn
		v.conns[from] = conn
		host := protocol.NewHost(from, v.incarnationOf(from), nil)
		v.handle(Opened{Conn: conn, Peer: from})
		v.handle(Received{conn, &wire.Hello{Host: host, Protocol: protocols.All()[0].Name, Features: []protocol.Feature{protocol.FeatureRelays}}})
		v.handle(Received{conn, &wire.WillUpdate{Version: 1, Set: []healing.Neighbor{{Host: v.self, Near: 1}}}})
	}
	v.handle(Received{v.conns[from], m})
	return true
}

// incarnationOf returns the one in which the node would take id to be alive.
func (v *victim) incarnationOf(id protocol.ID) uint64 {
	if p, ok := v.roster.Peer(id); ok {
		return p.host.Incarnation()
	}
	return v.roster.Latest(id) + 1
}

func (v *victim) pass(d time.Duration) {
	v.clock += d
	owed := v.owed
	v.owed = nil
	for _, in := range append(owed, Tick{}) {
		v.handle(in)
	}
}

// babble fills m with values that are mostly plausible and sometimes absurd.
func (v *victim) babble(rng *rand.Rand, m protoreflect.Message) {
	if host, ok := m.Interface().(*pb.Host); ok {
		id := cast[rng.IntN(len(cast))]
		host.Id, host.Incarnation = string(id), v.incarnationOf(id)
		if id == "me" {
			host.Incarnation = v.self.Incarnation()
		}
		return
	}
	fields := m.Descriptor().Fields()
	for _, i := range rng.Perm(fields.Len()) {
		switch field := fields.Get(i); {
		case rng.IntN(20) == 0, field.ContainingOneof() != nil && m.WhichOneof(field.ContainingOneof()) != nil:
		case field.IsList():
			list := m.Mutable(field).List()
			count := rng.IntN(3)
			if field.Name() == "hosts" {
				count = 3
			}
			for range count {
				list.Append(v.babbleValue(rng, field, list.NewElement()))
			}
		default:
			m.Set(field, v.babbleValue(rng, field, m.NewField(field)))
		}
	}
}

func (v *victim) babbleValue(rng *rand.Rand, field protoreflect.FieldDescriptor, blank protoreflect.Value) protoreflect.Value {
	number := rng.Uint64N(3)
	if rng.IntN(40) == 0 {
		number = []uint64{40, protocol.MaxCounter, 1<<64 - 1}[rng.IntN(3)]
	}
	switch field.Kind() {
	case protoreflect.MessageKind:
		v.babble(rng, blank.Message())
		return blank
	case protoreflect.BytesKind:
		var inner proto.Message = new(pb.GraphMessage)
		if field.Name() == "envelope" {
			inner = new(pb.Envelope)
		}
		return protoreflect.ValueOfBytes(v.babbled(rng, inner))
	case protoreflect.StringKind:
		return protoreflect.ValueOfString(string(cast[rng.IntN(len(cast))]))
	case protoreflect.BoolKind:
		return protoreflect.ValueOfBool(number == 1)
	case protoreflect.EnumKind:
		return protoreflect.ValueOfEnum(protoreflect.EnumNumber(rng.IntN(4)))
	case protoreflect.Uint32Kind:
		return protoreflect.ValueOfUint32(uint32(number))
	default:
		return protoreflect.ValueOfUint64(number)
	}
}

func (v *victim) babbled(rng *rand.Rand, m proto.Message) []byte {
	v.babble(rng, m.ProtoReflect())
	return v.marshal(m)
}

func (v *victim) marshal(m proto.Message) []byte {
	body, err := proto.Marshal(m)
	if err != nil {
		v.t.Fatal(err)
	}
	return body
}

// nonsense returns a frame. Half are addressed well enough to reach a place.
func (v *victim) nonsense(rng *rand.Rand, from protocol.ID) []byte {
	places := v.Status().Places
	if len(places) == 0 || rng.IntN(2) == 0 {
		return v.babbled(rng, new(pb.Envelope))
	}
	m := new(pb.GraphMessage)
	v.babble(rng, m.ProtoReflect())
	sender := protocol.NewHost(from, v.incarnationOf(from), nil)
	m.Hosts = append([]*pb.Host{v.self.Proto(), sender.Proto()}, m.GetHosts()...)
	m.From, m.To = &pb.Ref{Host: 1}, &pb.Ref{Number: places[rng.IntN(len(places))].Number}
	m.Ballot = &pb.Ballot{Round: uint64(v.clock/time.Second) + 1<<40}
	return v.marshal(&pb.Envelope{Body: &pb.Envelope_Healing{Healing: v.marshal(m)}})
}

// endure feeds the node nonsense, and returns the tables that kept growing.
func (v *victim) endure(seed uint64) (growing []string) {
	const frames = 30_000
	rng, wellFormed := rand.New(rand.NewPCG(seed, 0)), 0
	var samples []tableSizes
	for i := range frames {
		from := cast[rng.IntN(3)]
		if v.hear(from, v.nonsense(rng, from)) {
			wellFormed++
		}
		v.pass(25 * time.Millisecond)
		if i%100 == 0 {
			samples = append(samples, measure(v.Node))
		}
	}
	if counts := v.Counts(); wellFormed < frames/2 || counts["wave-preempted"] == 0 {
		v.t.Errorf("seed %d: the nonsense does not reach far: %d well-formed frames, rules %v", seed, wellFormed, counts)
	}
	return growingTables(samples)
}

func TestNonsenseNeitherPanicsANodeNorSwellsIt(t *testing.T) {
	for seed := range uint64(4) {
		if growing := newVictim(t, protocols.All()[0]).endure(seed); len(growing) > 0 {
			t.Errorf("seed %d: %s", seed, strings.Join(growing, "\n"))
		}
	}
}

// A hoarder keeps one message in a hundred for ever.
type hoarder struct {
	healing.Healer
	seen  int
	hoard []healing.Message
}

func (h *hoarder) Receive(from protocol.Host, m healing.Message) {
	if h.seen++; h.seen%100 == 0 {
		h.hoard = append(h.hoard, m)
	}
	h.Healer.Receive(from, m)
}

func TestTheGrowthCheckFindsASlowLinearLeak(t *testing.T) {
	leaky := protocols.All()[0]
	sound := leaky.New
	// One hoarder serves every incarnation, or each obituary would end the leak.
	hoard := new(hoarder)
	leaky.New = func(env healing.Env, s healing.Settings) healing.Healer {
		hoard.Healer = sound(env, s)
		return hoard
	}
	growing := newVictim(t, leaky).endure(0)
	if !slices.ContainsFunc(growing, func(table string) bool { return strings.Contains(table, "hoarder.hoard") }) {
		t.Errorf("the tables found growing are %q", growing)
	}
}

// FuzzFrames feeds a node frames of any bytes, and wants what it decodes to
// survive a second trip over the wire.
func FuzzFrames(f *testing.F) {
	rng, source := rand.New(rand.NewPCG(1, 0)), newVictim(nil, protocols.All()[0])
	for range 100 {
		f.Add(source.nonsense(rng, "a"), source.nonsense(rng, "a"), source.nonsense(rng, "b"))
	}
	f.Fuzz(func(t *testing.T, first, second, third []byte) {
		v := newVictim(t, protocols.All()[0])
		for i, body := range [][]byte{first, second, third} {
			if !v.hear(cast[i/2], body) {
				continue
			}
			m, _ := Decode(v.cfg.Protocol, body)
			again, err := Decode(v.cfg.Protocol, Encode(m))
			if err != nil || again.String() != m.String() {
				t.Fatalf("%q came back as %q, %v", m, again, err)
			}
		}
		for range 20 {
			v.pass(300 * time.Millisecond)
		}
	})
}
