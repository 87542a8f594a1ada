package transport

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/pnet"
	protector "github.com/libp2p/go-libp2p/p2p/net/pnet"
	"github.com/libp2p/go-libp2p/p2p/protocol/ping"

	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/protocol"
)

var oldKey, newKey = testKey(1), testKey(2)

func testKey(fill byte) netkey.Key {
	key, _ := netkey.FromBytes(bytes.Repeat([]byte{fill}, netkey.Size))
	return key
}

func strict(keys ...netkey.Key) netkey.Ring { return netkey.NewRing(true, keys...) }

// newMember returns a host that echoes.
func newMember(t *testing.T, ring netkey.Ring) (*Host, string) {
	t.Helper()
	h, addr := newHost(t, Options{Keys: ring})
	h.SetStreamHandler("/echo", func(s network.Stream) { echo(s) })
	return h, addr
}

func dialTCP(t *testing.T, addr string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", addr)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(loopback.Patience)))
	return conn
}

// dialFailure returns why a dial of one address failed, or nil.
func dialFailure(t *testing.T, from *Host, id peer.ID, addr string) error {
	conn, err := from.Dial(t.Context(), id, at(addr))
	if failed, ok := errors.AsType[*DialError](err); ok {
		return failed.Failures[0].Err
	}
	return conn.Close()
}

// shake runs a handshake in which the cipher and Noise are right, and the proof is
// what forge makes of it. It reports whether the other end went on to yamux.
func shake(h *Host, conn net.Conn, r role, forge func(session) []byte) (admitted bool) {
	hidden, err := newCipherConn(conn, strict(oldKey), r)
	if err != nil {
		return false
	}
	early := earlyData{prove: func(remote peer.ID) []byte {
		return forge(session{role: r, local: h.ID(), remote: remote, ours: hidden.ours, theirs: hidden.theirs})
	}}
	secured, err := h.upgrader.runNoise(hidden, r, early)
	if err != nil {
		return false
	}
	_, err = secured.Read(make([]byte, 1)) // yamux starts with a ping
	return err == nil
}

func TestOnlyTheRightProofGetsIn(t *testing.T) {
	const other = peer.ID("another peer")
	for name, test := range map[string]struct {
		forge           func(session) []byte
		strict, lenient error
	}{
		"right":   {func(s session) []byte { return s.prove(strict(oldKey)) }, nil, nil},
		"missing": {func(session) []byte { return nil }, ErrNoProof, nil},
		"of another key": {
			func(s session) []byte { return s.prove(strict(newKey)) }, ErrWrongProof, ErrWrongProof,
		},
		"made by another peer": {
			func(s session) []byte { s.local = other; return s.prove(strict(oldKey)) }, ErrWrongProof, ErrWrongProof,
		},
		"made for another peer": {func(s session) []byte {
			if s.remote = other; s.role == listener {
				s.theirs = newNonce(strict(oldKey), dialler)
			}
			return s.prove(strict(oldKey))
		}, ErrWrongProof, ErrWrongProof},
		"made in the other role": {
			func(s session) []byte { s.role = s.role.other(); return s.prove(strict(oldKey)) }, ErrWrongProof, ErrWrongProof,
		},
		"made on another connection": {
			func(s session) []byte { s.ours = nonce{}; return s.prove(strict(oldKey)) }, ErrWrongProof, ErrWrongProof,
		},
	} {
		for isStrict, want := range map[bool]error{true: test.strict, false: test.lenient} {
			t.Run(fmt.Sprintf("%s, strict %t", name, isStrict), func(t *testing.T) {
				member, addr := newMember(t, netkey.NewRing(isStrict, oldKey))
				visitor, _ := newHost(t, Options{})

				if admitted := shake(visitor, dialTCP(t, addr), dialler, test.forge); admitted != (want == nil) {
					t.Errorf("as a dialler: admitted is %t", admitted)
				}
				refusals := member.Refusals()
				if want != nil && (len(refusals) != 1 || refusals[0].Peer != visitor.ID() || !errors.Is(refusals[0].Err, want)) {
					t.Errorf("the refusals are %v", refusals)
				}

				visitorAddr := loopback.FreeAddr(t)
				loopback.Serve(t, visitorAddr, func(conn net.Conn) { shake(visitor, conn, listener, test.forge) })
				if err := dialFailure(t, member, visitor.ID(), visitorAddr); !errors.Is(err, want) {
					t.Errorf("as a listener: got error %v, want %v", err, want)
				}
			})
		}
	}
}

func TestAStrangerAtAPeersAddressIsNoEvidenceOfItsDeath(t *testing.T) {
	member, _ := newMember(t, strict(oldKey))
	gone, _ := newMember(t, strict(oldKey))
	stranger, _ := newHost(t, Options{})
	addr := loopback.FreeAddr(t)
	loopback.Serve(t, addr, func(conn net.Conn) { shake(stranger, conn, listener, func(session) []byte { return nil }) })
	_, err := member.Dial(t.Context(), gone.ID(), at(addr))
	if failed, ok := errors.AsType[*DialError](err); !ok || failed.Refused() {
		t.Errorf("got error %v", err)
	}
}

func TestAStockHostIsNamedAndThenShutOut(t *testing.T) {
	member, addr := newMember(t, netkey.NewRing(false, oldKey))
	stock, stockID := stockTransport(t, oldKey.Bytes(), true)
	conn, err := stock.Dial(t.Context(), Multiaddrs(at(addr))[0], member.ID())
	must(t, err)
	defer conn.Close()
	proving, _ := newMember(t, strict(oldKey))
	proved, err := proving.Dial(t.Context(), member.ID(), at(addr))
	must(t, err)
	loopback.Eventually(t, func() error {
		if got := member.Unproved(); len(member.Network().Conns()) != 2 || len(got) != 1 || !got[protocol.ID(stockID.String())] {
			return fmt.Errorf("the unproved are %v", got)
		}
		return nil
	})

	member.SetKeys(strict(oldKey))
	if _, err := conn.AcceptStream(); err == nil {
		t.Error("the stock host is still connected")
	}
	checkEcho(t, proved)
}

func TestAListenerAnswersFewProposals(t *testing.T) {
	_, addr := newMember(t, strict(oldKey))
	conn, err := protector.NewProtectedConn(oldKey.Bytes(), dialTCP(t, addr))
	must(t, err)
	_, err = io.WriteString(conn, greeting+strings.Repeat("\x03/x\n", 100))
	must(t, err)
	got, _ := io.ReadAll(conn) // it may end in a reset
	if want := greeting + strings.Repeat(refusal, maxProposals); string(got) != want {
		t.Errorf("the answer is %q, want %q", got, want)
	}
}

func TestAMembersNonceIsRefusedWhenPlayedBack(t *testing.T) {
	member, addr := newMember(t, strict(oldKey))
	_, otherAddr := newMember(t, strict(oldKey))
	opening := make([]byte, nonceSize+len(greeting))
	first := dialTCP(t, addr)
	_, err := io.ReadFull(first, opening)
	must(t, err)

	for name, conn := range map[string]net.Conn{"same connection": first, "same host": dialTCP(t, addr), "another": dialTCP(t, otherAddr)} {
		_, err := conn.Write(opening)
		must(t, err)
		// A listener that took the opening would wait for a proposal.
		if _, err := io.ReadAll(conn); err != nil && !errors.Is(err, errReset) {
			t.Errorf("%s: %v", name, err)
		}
	}

	mirror := loopback.FreeAddr(t)
	loopback.Serve(t, mirror, func(conn net.Conn) { _, _ = io.Copy(conn, conn) })
	if err := dialFailure(t, member, "anyone", mirror); !errors.Is(err, errOwnNonce) {
		t.Errorf("a dial to a mirror: %v", err)
	}
}

func TestOnlyNeighbouringPhasesOfARotationConnect(t *testing.T) {
	done := netkey.Ring{Keys: []netkey.Key{newKey}, Tombstone: oldKey.Tombstone()}
	phases := []netkey.Ring{strict(oldKey), strict(oldKey, newKey), strict(newKey, oldKey), done}
	for i, from := range phases {
		for j, to := range phases {
			t.Run(fmt.Sprint(i, " to ", j), func(t *testing.T) {
				t.Parallel()
				a, _ := newMember(t, from)
				b, addr := newMember(t, to)
				ctx, cancel := context.WithTimeout(t.Context(), loopback.Patience)
				if i == 2 && j == 0 { // the listener keeps silent, as to any stranger
					ctx, cancel = context.WithTimeout(ctx, time.Second)
				}
				defer cancel()
				conn, err := a.Dial(ctx, b.ID(), at(addr))
				if want := max(i-j, j-i) <= 1; (err == nil) != want {
					t.Fatalf("got error %v", err)
				}
				if err == nil {
					checkEcho(t, conn)
				}
			})
		}
	}
}

func TestAHostLearnsThatItsKeyWasDropped(t *testing.T) {
	member, addr := newMember(t, netkey.Ring{Keys: []netkey.Key{newKey}, Tombstone: oldKey.Tombstone()})
	for key, want := range map[netkey.Key]error{oldKey: ErrKeyDropped, testKey(3): errOtherKey} {
		h, _ := newMember(t, strict(key))
		if err := dialFailure(t, h, member.ID(), addr); !errors.Is(err, want) || h.LeftBehind().IsZero() == (key == oldKey) {
			t.Errorf("got error %v, want %v; left behind at %v", err, want, h.LeftBehind())
		}
	}

	var heard netkey.Key
	behind, _ := newHost(t, Options{Superseded: func(current netkey.Key) { heard = current }})
	behind.SetKeys(strict(oldKey, newKey))
	if err := dialFailure(t, behind, member.ID(), addr); !errors.Is(err, errPrimaryDropped) || heard != newKey {
		t.Errorf("got error %v, and heard of %v", err, heard)
	}
}

func TestConnectionsThatProveTheNewKeyOutlastTheOld(t *testing.T) {
	hub, addr := newMember(t, strict(oldKey))
	follower, _ := newMember(t, strict(oldKey))
	excluded, _ := newMember(t, strict(oldKey))
	kept, err := follower.Dial(t.Context(), hub.ID(), at(addr))
	must(t, err)
	cut, err := excluded.Dial(t.Context(), hub.ID(), at(addr))
	must(t, err)
	defer cut.Close()

	hub.SetKeys(strict(oldKey, newKey))
	follower.SetKeys(strict(oldKey, newKey))
	excluded.SetKeys(strict(oldKey, testKey(3)))
	follower.ProveKeys(t.Context())
	excluded.ProveKeys(t.Context())
	hub.SetKeys(strict(newKey))
	follower.SetKeys(strict(newKey))

	checkEcho(t, kept)
	if _, err := cut.AcceptStream(); err == nil {
		t.Error("the excluded host is still connected")
	}
}

func TestForcedPrivateNetwork(t *testing.T) {
	a, _ := newMember(t, strict(oldKey))
	b, addr := newMember(t, strict(oldKey))
	pnet.ForcePrivateNetwork = true // as LIBP2P_FORCE_PNET=1 does
	defer func() { pnet.ForcePrivateNetwork = false }()
	must(t, dialFailure(t, a, b.ID(), addr))
	if _, err := New(Options{}); err == nil || !strings.Contains(err.Error(), "--key-file") {
		t.Errorf("without a key: %v", err)
	}
}

func TestAStockHostGetsItsPingBack(t *testing.T) {
	member, addr := newMember(t, netkey.NewRing(false, oldKey))
	stock, _ := stockTransport(t, oldKey.Bytes(), true)
	conn, err := stock.Dial(t.Context(), Multiaddrs(at(addr))[0], member.ID())
	must(t, err)
	defer conn.Close()
	s, err := Conn{CapableConn: conn}.Open(t.Context(), ping.ID)
	must(t, err)
	sent, got := bytes.Repeat([]byte{9}, ping.PingSize), make([]byte, ping.PingSize)
	_, err = s.Write(sent)
	must(t, err)
	if _, err := io.ReadFull(s, got); err != nil || !bytes.Equal(got, sent) {
		t.Errorf("got %x, and error %v", got, err)
	}
}
