package secure

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	stock "github.com/libp2p/go-libp2p/p2p/security/noise"
	"github.com/libp2p/go-libp2p/p2p/security/noise/pb"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newKey(kind int) (crypto.PrivKey, peer.ID) {
	key, _, err := crypto.GenerateKeyPair(kind, 2048)
	return must(key, err), must(peer.IDFromPrivateKey(key))
}

func newIdentity() *Identity {
	key, _ := newKey(crypto.Ed25519)
	return must(NewIdentity(key))
}

func none(peer.ID) *pb.NoiseExtensions { return nil }

// A side is one end of a handshake.
type side func(net.Conn) (net.Conn, error)

func ours(run func(net.Conn, Extensions) (*Conn, error)) side {
	return func(conn net.Conn) (net.Conn, error) { return run(conn, none) }
}

// shake returns both ends, and the errors of both.
func shake(t testing.TB, dial, accept side) (dialled, accepted net.Conn, err error) {
	near, far := net.Pipe()
	t.Cleanup(func() { _ = near.Close() })
	failed := make(chan error)
	go func() {
		var err error
		if accepted, err = accept(far); err != nil {
			_ = far.Close()
		}
		failed <- err
	}()
	if dialled, err = dial(near); err != nil {
		_ = near.Close()
	}
	err = errors.Join(err, <-failed)
	return dialled, accepted, err
}

func TestItTalksToLibp2psNoiseInBothRoles(t *testing.T) {
	for _, kind := range []int{crypto.Ed25519, crypto.ECDSA, crypto.Secp256k1, crypto.RSA} {
		self := newIdentity()
		key, id := newKey(kind)
		theirs := must(stock.New(stock.ID, key, nil))
		// Each fails unless it finds the ID that it is given.
		stockDial := func(conn net.Conn) (net.Conn, error) { return theirs.SecureOutbound(t.Context(), conn, self.id) }
		stockAccept := func(conn net.Conn) (net.Conn, error) { return theirs.SecureInbound(t.Context(), conn, self.id) }

		a, b, err := shake(t, ours(self.Dial), stockAccept)
		d, c, otherErr := shake(t, stockDial, ours(self.Accept))
		if err := errors.Join(err, otherErr); err != nil {
			t.Fatal(err)
		}
		for _, conn := range []net.Conn{a, c} {
			if own, _ := conn.(*Conn); own.RemotePeer() != id || !own.RemotePublicKey().Equals(key.GetPublic()) {
				t.Errorf("the peer is taken for %s, and is %s", own.RemotePeer(), id)
			}
		}
		for _, ends := range [][2]net.Conn{{a, b}, {b, a}, {c, d}, {d, c}} {
			for _, size := range []int{1, maxPlain, maxPlain + 1, 3 * maxPlain} {
				carry(t, ends[0], ends[1], size)
			}
		}
	}
}

// carry reads in pieces that are shorter than a frame.
func carry(t *testing.T, from, to net.Conn, size int) {
	t.Helper()
	sent, got := make([]byte, size), new(bytes.Buffer)
	_, _ = rand.Read(sent)
	go func() { _, _ = from.Write(sent) }()
	if _, err := io.CopyN(got, to, int64(size)); err != nil || !bytes.Equal(got.Bytes(), sent) {
		t.Fatalf("of %d bytes, %d came, or others did: %v", size, got.Len(), err)
	}
}

func TestTheDiallerKnowsItsPeerBeforeItSendsItsExtensions(t *testing.T) {
	naming := func(run func(net.Conn, Extensions) (*Conn, error)) side {
		return func(conn net.Conn) (net.Conn, error) {
			return run(conn, func(remote peer.ID) *pb.NoiseExtensions {
				return &pb.NoiseExtensions{StreamMuxers: []string{"to " + remote.String()}}
			})
		}
	}
	listener := newIdentity()
	a, b, err := shake(t, naming(newIdentity().Dial), naming(listener.Accept))
	for conn, want := range map[net.Conn]string{must(a, err): "to ", b: "to " + listener.id.String()} {
		if own, _ := conn.(*Conn); !slices.Equal(own.Extensions().GetStreamMuxers(), []string{want}) {
			t.Errorf("got %v, want %q", own.Extensions(), want)
		}
	}
}

// Every peer of a host has seen its signature.
func TestAnothersSignatureIsOfNoUseWithoutItsStaticKey(t *testing.T) {
	honest, victim, thief := newIdentity(), newIdentity(), newIdentity()
	thief.publicKey, thief.signature = victim.publicKey, victim.signature
	for _, sides := range [][2]side{{ours(thief.Dial), ours(honest.Accept)}, {ours(honest.Dial), ours(thief.Accept)}} {
		if _, _, err := shake(t, sides[0], sides[1]); !errors.Is(err, errForged) {
			t.Errorf("got %v", err)
		}
	}
}

// tape is a connection whose writes are kept, and can be read back.
type tape struct {
	net.Conn
	bytes.Buffer
}

func (t *tape) Read(p []byte) (int, error)  { return t.Buffer.Read(p) }
func (t *tape) Write(p []byte) (int, error) { return t.Buffer.Write(p) }

func TestEachHandshakeHasAKeyOfItsOwn(t *testing.T) {
	self := newIdentity()
	seen := map[string]bool{"\x00\x20" + string(self.static.PublicKey().Bytes()): true}
	for range 3 {
		var opening bytes.Buffer
		_, _ = self.Dial(writeOnly{to: &opening}, none)
		if seen[opening.String()] || opening.Len() != lengthSize+32 {
			t.Errorf("it opens with %x", opening.Bytes())
		}
		seen[opening.String()] = true
	}
}

type writeOnly struct {
	net.Conn
	to io.Writer
}

func (writeOnly) Read([]byte) (int, error)      { return 0, io.EOF }
func (w writeOnly) Write(p []byte) (int, error) { return w.to.Write(p) }

func TestAFrameThatIsChangedRepeatedOrCutEndsTheConnection(t *testing.T) {
	for name, spoil := range map[string]func(first, second []byte) []byte{
		"changed":  func(first, second []byte) []byte { second[3]++; return slices.Concat(first, second) },
		"repeated": func(first, second []byte) []byte { return slices.Concat(first, first, second) },
		"cut":      func(first, second []byte) []byte { return slices.Concat(first, second[:5]) },
		"empty":    func(first, second []byte) []byte { return slices.Concat(first, []byte{0, 0}, second) },
	} {
		a, b, err := shake(t, ours(newIdentity().Dial), ours(newIdentity().Accept))
		from, _ := must(a, err).(*Conn)
		to, _ := b.(*Conn)
		wire := new(tape)
		from.Conn, to.Conn = wire, wire
		must(io.WriteString(from, "one"))
		first := must(io.ReadAll(wire))
		must(io.WriteString(from, "two"))
		wire.Buffer.Write(spoil(first, must(io.ReadAll(wire))))

		got, err := io.ReadAll(to)
		if more, _ := io.ReadAll(to); string(got) != "one" || err == nil || len(more) > 0 {
			t.Errorf("%s: read %q, then %v, then %q", name, got, err, more)
		}
	}
}

func TestAHandshakeThatMakesNoSenseFails(t *testing.T) {
	for opening, want := range map[string]string{
		"\xff\xff":                            "over the limit",
		"\x00\x01x":                           "too short",
		"\x00\x20" + string(make([]byte, 32)): "low order",
	} {
		wire := new(tape)
		wire.WriteString(opening)
		if _, err := newIdentity().Accept(wire, none); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", opening, err, want)
		}
	}
}

func BenchmarkHandshake(b *testing.B) {
	key, _ := newKey(crypto.Ed25519)
	self, theirs := must(NewIdentity(key)), must(stock.New(stock.ID, key, nil))
	for name, sides := range map[string][2]side{
		"secure": {ours(self.Dial), ours(self.Accept)},
		"libp2p": {
			func(conn net.Conn) (net.Conn, error) { return theirs.SecureOutbound(b.Context(), conn, self.id) },
			func(conn net.Conn) (net.Conn, error) { return theirs.SecureInbound(b.Context(), conn, "") },
		},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, _, err := shake(b, sides[0], sides[1]); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
