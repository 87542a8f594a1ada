package transport

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"go.uber.org/goleak"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/loopback"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func at(addrs ...string) []address.Addr { return address.Usable(addrs) }

// newHost returns a host, and the host:port at which it listens.
func newHost(t testing.TB, opts Options) (*Host, string) {
	t.Helper()
	var err error
	opts.Identity, _, err = crypto.GenerateEd25519Key(nil)
	must(t, err)
	opts.Resolver = new(loopback.Resolver)
	if opts.Grace == 0 {
		opts.Grace = time.Hour
	}
	h, err := New(opts)
	must(t, err)
	t.Cleanup(func() { must(t, h.Close()) })
	addr := loopback.FreeAddr(t)
	_, err = h.Listen(at(addr)[0])
	must(t, err)
	return h, addr
}

func TestDialReaches(t *testing.T) {
	a, self := newHost(t, Options{})
	b, addr := newHost(t, Options{})
	frozen := loopback.FreeAddr(t)
	loopback.Freeze(t, frozen)

	for _, id := range []peer.ID{b.ID(), ""} {
		conn, err := a.Dial(t.Context(), id, at(frozen, loopback.FreeAddr(t), "nowhere.test", self, addr))
		must(t, err)
		if conn.RemotePeer() != b.ID() {
			t.Errorf("a dial to %q reached %s, want %s", id, conn.RemotePeer(), b.ID())
		}
		must(t, conn.Close())
	}
}

func TestDialFailsWithItsCause(t *testing.T) {
	a, self := newHost(t, Options{})
	b, live := newHost(t, Options{})
	_, other := newHost(t, Options{})
	_, keyed := newHost(t, Options{Keys: strict(oldKey)})
	closed, frozen, rude := loopback.FreeAddr(t), loopback.FreeAddr(t), loopback.FreeAddr(t)
	loopback.Freeze(t, frozen)
	loopback.Serve(t, rude, func(net.Conn) {})
	// What the peerstore holds, right or stale, has no part in a dial.
	a.Peerstore().AddAddrs(b.ID(), Multiaddrs(at(live, frozen)), peerstore.PermanentAddrTTL)

	for name, test := range map[string]struct {
		id            peer.ID
		addrs         []string
		cause         Cause
		refused, self bool
	}{
		"closed port":           {b.ID(), []string{closed}, Refused, true, false},
		"another identity":      {b.ID(), []string{closed, other}, WrongIdentity, true, false},
		"own address":           {"", []string{self}, Self, true, true},
		"own identity":          {a.ID(), []string{self}, Self, true, true},
		"one of two is frozen":  {b.ID(), []string{closed, frozen}, NoHandshake, false, false},
		"one of two is unknown": {b.ID(), []string{closed, "nowhere.test"}, Unresolved, false, false},
		"hangs up":              {b.ID(), []string{rude}, NoHandshake, false, false},
		"wrong key":             {"", []string{keyed}, NoHandshake, false, false},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			patience := loopback.Patience
			if test.cause == NoHandshake {
				patience = 2 * time.Second
			}
			ctx, cancel := context.WithTimeout(t.Context(), patience)
			defer cancel()
			_, err := a.Dial(ctx, test.id, at(test.addrs...))
			failed, ok := errors.AsType[*DialError](err)
			if !ok {
				t.Fatalf("got error %v", err)
			}
			hasCause := slices.ContainsFunc(failed.Failures, func(f Failure) bool { return f.Cause == test.cause })
			if !hasCause || failed.Refused() != test.refused || failed.Self() != test.self {
				t.Errorf("refused %t, self %t, error %v", failed.Refused(), failed.Self(), err)
			}
		})
	}
}

func TestDialWithNoAddressIsNoRefusal(t *testing.T) {
	a, _ := newHost(t, Options{})
	_, err := a.Dial(t.Context(), "", nil)
	if failed, ok := errors.AsType[*DialError](err); !ok || failed.Refused() {
		t.Errorf("got error %v", err)
	}
}

func TestVisitorsLeaveNothingInThePeerstore(t *testing.T) {
	h, addr := newHost(t, Options{})
	for i := range 50 {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			visitor, _ := newHost(t, Options{})
			conn, err := visitor.Dial(t.Context(), h.ID(), at(addr))
			must(t, err)
			defer conn.Close()
			loopback.Eventually(t, func() error {
				if !slices.Contains(h.Peerstore().Peers(), visitor.ID()) {
					return errors.New("the visitor is not stored")
				}
				return nil
			})
		})
	}
	loopback.Eventually(t, func() error {
		if peers := h.Peerstore().Peers(); len(peers) != 1 {
			return fmt.Errorf("the peerstore has %d peers", len(peers))
		}
		return nil
	})
}

func BenchmarkDial(b *testing.B) {
	from, _ := newHost(b, Options{})
	to, addr := newHost(b, Options{})
	for b.Loop() {
		conn, err := from.Dial(b.Context(), to.ID(), at(addr))
		must(b, err)
		must(b, conn.Close())
	}
}

func TestADialToAnyoneTakesOneConnection(t *testing.T) {
	a, _ := newHost(t, Options{})
	_, addr := newHost(t, Options{})
	var connections atomic.Int32
	proxy := loopback.FreeAddr(t)
	loopback.Serve(t, proxy, func(client net.Conn) {
		connections.Add(1)
		loopback.Forward(client, addr)
	})
	conn, err := a.Dial(t.Context(), "", at(proxy))
	must(t, err)
	if must(t, conn.Close()); connections.Load() != 1 {
		t.Errorf("it took %d connections", connections.Load())
	}
}

func TestARefusalAtTheUsualAddressWaitsForNoOtherAddressOnce(t *testing.T) {
	a, _ := newHost(t, Options{})
	b, _ := newHost(t, Options{})
	addrs := at(loopback.FreeAddr(t), loopback.FreeAddr(t))
	if addrs[0].IP() == addrs[1].IP() {
		t.Skip("this needs two loopback addresses")
	}
	loopback.Freeze(t, addrs[0].HostPort())
	a.NoteLink(b.ID(), addrs[1].IP())
	for _, patience := range []time.Duration{loopback.Patience, 10 * headStart} {
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		_, err := a.Dial(ctx, b.ID(), addrs)
		failed, _ := errors.AsType[*DialError](err)
		// The socket can reach the deadline a moment before the context does, so ask the clock.
		deadline, _ := ctx.Deadline()
		early := time.Now().Before(deadline)
		if first := patience == loopback.Patience; failed.Refused() != first || early != first {
			t.Errorf("first dial: %t, refused: %t, before the deadline: %t, error: %v", first, failed.Refused(), early, err)
		}
		cancel()
	}
}

func TestAHostTellsItselfFromItsCopy(t *testing.T) {
	original, addr := newHost(t, Options{Keys: strict(oldKey)})
	clone, err := New(Options{Identity: original.Peerstore().PrivKey(original.ID()), Keys: strict(oldKey), Grace: time.Hour})
	must(t, err)
	defer clone.Close()
	want := func(from *Host, cause Cause) {
		t.Helper()
		_, err := from.Dial(t.Context(), "", at(addr))
		if failed, ok := errors.AsType[*DialError](err); !ok || !failed.Has(cause) {
			t.Errorf("got error %v, want the cause %q", err, cause)
		}
	}
	want(original, Self)
	want(clone, Copy)
	original.RemoveStreamHandler(processStream) // as in the first release
	want(clone, Copy)
}
