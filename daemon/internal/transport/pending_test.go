package transport

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"slices"
	"testing"

	"github.com/healnode/healnode/daemon/internal/loopback"
)

type closerFunc func()

func (f closerFunc) Close() error { f(); return nil }

func TestAFloodEvictsItsOwnOldest(t *testing.T) {
	set := newPendingSet(4)
	var closed []string
	add := func(addr string) (done func()) {
		source := sourceOf(net.TCPAddrFromAddrPort(netip.MustParseAddrPort(addr)))
		return set.add(source, closerFunc(func() { closed = append(closed, addr) }))
	}
	add("192.0.2.1:1")
	add("192.0.2.2:1")()
	evicted := add("[2001:db8::1]:1")
	for _, addr := range []string{"[2001:db8::2]:1", "[2001:db8::3]:1", "[2001:db8::4]:1", "192.0.2.3:1", "192.0.2.4:1"} {
		add(addr)
	}
	evicted() // which frees no second slot
	add("192.0.2.5:1")
	if want := []string{"[2001:db8::1]:1", "[2001:db8::2]:1", "[2001:db8::3]:1", "192.0.2.1:1"}; !slices.Equal(closed, want) {
		t.Errorf("closed %v, want %v", closed, want)
	}
}

func TestIdleSocketsStopNoDialEitherWay(t *testing.T) {
	hub, hubAddr := newMember(t, strict(oldKey))
	member, memberAddr := newMember(t, strict(oldKey))
	idle := make([]net.Conn, hub.upgrader.pending.limit+100)
	if maxOpenFiles() < 3*len(idle) {
		t.Skip("too few files may be open")
	}
	for i := range idle {
		idle[i] = dialTCP(t, hubAddr)
		_, err := io.ReadFull(idle[i], make([]byte, nonceSize)) // it has been accepted
		must(t, err)
	}

	must(t, dialFailure(t, hub, member.ID(), memberAddr))
	conn, err := member.Dial(t.Context(), hub.ID(), at(hubAddr))
	must(t, err)
	checkEcho(t, conn)
	if _, err := io.ReadAll(idle[0]); err != nil && !errors.Is(err, errReset) {
		t.Errorf("the oldest idle socket is open after %v: %v", loopback.Patience, err)
	}
}
