package discovery

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"go.uber.org/goleak"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/protocol"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type member struct {
	*Service
	id    peer.ID
	addrs []address.Addr
	kill  func()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newIdentity(t testing.TB) (crypto.PrivKey, peer.ID) {
	key, _, err := crypto.GenerateEd25519Key(nil)
	must(t, err)
	id, err := peer.IDFromPrivateKey(key)
	must(t, err)
	return key, id
}

func newMember(t testing.TB, opts Options) *member {
	t.Helper()
	key, id := newIdentity(t)
	h, err := transport.New(transport.Options{Identity: key, Resolver: new(loopback.Resolver), Grace: time.Hour})
	must(t, err)
	opts.Changed, opts.Step = func() {}, cmp.Or(opts.Step, loopback.Patience)
	s, err := New(h, opts)
	must(t, err)
	m := &member{s, id, address.Usable([]string{loopback.FreeAddr(t)}), sync.OnceFunc(func() {
		must(t, errors.Join(s.Close(), h.Close()))
	})}
	t.Cleanup(m.kill)
	_, err = h.Listen(m.addrs[0])
	must(t, err)
	h.Advertise(m.addrs)
	return m
}

// newOverlay links a random tree. Its edges come up in random order, and so
// slowly that each piece has set itself up before the next edge.
func newOverlay(t testing.TB, size int) []*member {
	members := make([]*member, size)
	for i := range members {
		members[i] = newMember(t, Options{})
	}
	for _, i := range rand.Perm(size - 1) {
		ends := []*member{members[i+1], members[rand.N(i+1)]}
		ends[0].Linked(ends[1].id, ends[1].addrs, true)
		ends[1].Linked(ends[0].id, ends[0].addrs, true)
		for slices.ContainsFunc(members, func(m *member) bool { return !m.Settled() }) {
			together(members, func(m *member) []protocol.Host {
				if !m.Settled() {
					m.fill(t.Context())
				}
				return nil
			})
		}
	}
	return members
}

func together(members []*member, do func(*member) []protocol.Host) [][]protocol.Host {
	results := make([][]protocol.Host, len(members))
	var tasks sync.WaitGroup
	for i, m := range members {
		tasks.Go(func() { results[i] = do(m) })
	}
	tasks.Wait()
	return results
}

func (m *member) isIn(hosts []protocol.Host) bool {
	return slices.Contains(hosts, protocol.NewHost(protocol.ID(m.id.String()), 0, address.Strings(m.addrs)))
}

// wantMeeting searches once from all at the same time. Of any two, the one
// that looks later must see the other.
func wantMeeting(t testing.TB, members []*member) {
	t.Helper()
	found := together(members, func(m *member) []protocol.Host { return m.Search(t.Context()) })
	for i, a := range members {
		for j, b := range members[:i] {
			if !a.isIn(found[j]) && !b.isIn(found[i]) {
				t.Errorf("members %d and %d did not find each other", j, i)
			}
		}
	}
}

func lose26Of32(t testing.TB, frozen bool) (survivors []*member) {
	members := newOverlay(t, 32)
	rand.Shuffle(len(members), func(i, j int) { members[i], members[j] = members[j], members[i] })
	for _, m := range members[6:] {
		m.kill()
		if frozen {
			loopback.Freeze(t, m.addrs[0].HostPort())
		}
	}
	for _, m := range members[:6] {
		m.step = time.Second // as on lan
	}
	return members[:6]
}

func TestSurvivorsOfAMassFailureMeet(t *testing.T) {
	if testing.Short() {
		t.Skip("this waits out real timeouts")
	}
	t.Run("killed", func(t *testing.T) { wantMeeting(t, lose26Of32(t, false)) })
	t.Run("frozen", func(t *testing.T) { wantMeeting(t, lose26Of32(t, true)) })
}

func BenchmarkSearchAfterLosing26Of32(b *testing.B) {
	for name, frozen := range map[string]bool{"killed": false, "frozen": true} {
		b.Run(name, func(b *testing.B) {
			for range b.N {
				b.StopTimer()
				survivors := lose26Of32(b, frozen)
				b.StartTimer()
				wantMeeting(b, survivors)
			}
		})
	}
}

func TestSidesOfALongPartitionMeet(t *testing.T) {
	members := newOverlay(t, 8)
	for _, a := range members[:4] {
		for _, b := range members[4:] {
			a.Dead(b.id)
			b.Dead(a.id)
		}
	}
	wantMeeting(t, []*member{members[0], members[7]})
}

func TestSavedBookLeadsBackIn(t *testing.T) {
	members := newOverlay(t, 5)
	restarted := newMember(t, Options{Known: members[0].Known()})
	for _, m := range members[:4] {
		m.kill()
	}
	if restarted.Settled() {
		t.Error("a restart asked for no set-up")
	}
	wantMeeting(t, []*member{restarted, members[4]})
}

func TestSampleOfTheSecondNodeIsTheFirst(t *testing.T) {
	first, second := newMember(t, Options{}), newMember(t, Options{})
	second.Enter(first.id, first.addrs)
	if got := second.Sample(t.Context(), 6); len(got) != 1 || !first.isIn(got) {
		t.Errorf("got %v", got)
	}
}

func TestSamplesOfACrowdAreLiveAndSpread(t *testing.T) {
	members := newOverlay(t, 10)
	entry, dead := members[0], members[1]
	dead.kill()
	crowd := make([]*member, 12)
	for i := range crowd {
		crowd[i] = newMember(t, Options{})
		crowd[i].Enter(entry.id, entry.addrs)
	}
	picked := map[protocol.Host]bool{}
	for _, sample := range together(crowd, func(m *member) []protocol.Host { return m.Sample(t.Context(), 6) }) {
		if len(sample) != 6 || dead.isIn(sample) {
			t.Errorf("got %v, and %s is dead", sample, dead.id)
		}
		for _, h := range sample {
			picked[h] = true
		}
	}
	if len(picked) < 9 {
		t.Errorf("12 samples of 6 name only %d nodes", len(picked))
	}
	loopback.Eventually(t, func() error {
		if conns := len(entry.host.Network().Conns()); conns > 0 {
			return fmt.Errorf("%d connections are left at the entry", conns)
		}
		return nil
	})
}

func TestOtherOverlaysNeverMixIn(t *testing.T) {
	home := newMember(t, Options{Network: "a", Protocol: "p"})
	for _, opts := range []Options{{Network: "b", Protocol: "p"}, {Network: "a", Protocol: "q"}} {
		stranger := newMember(t, opts)
		stranger.Enter(home.id, home.addrs)
		if got := stranger.Sample(t.Context(), 3); len(got)+len(stranger.Known())+len(home.Known()) > 0 {
			t.Errorf("%+v sampled %v and knows %v; the other knows %v", opts, got, stranger.Known(), home.Known())
		}
	}
}

func TestOnlyNewBaseEdgesAskForSetUp(t *testing.T) {
	m, other := newMember(t, Options{}), newMember(t, Options{})
	_, stranger := newIdentity(t)
	for _, step := range []struct {
		what    string
		base    bool
		id      peer.ID
		settled bool
	}{
		{"a healing link", false, other.id, true},
		{"the first base edge", true, other.id, false},
		{"a base edge that returns", true, other.id, true},
		{"a base edge to a stranger", true, stranger, false},
	} {
		m.upkeep.served.Store(m.upkeep.requested.Load())
		if m.Linked(step.id, other.addrs, step.base); m.Settled() != step.settled {
			t.Errorf("after %s, settled is %t", step.what, m.Settled())
		}
	}
}

func TestOperationsThousandsOfIdentities(t *testing.T) {
	m, lasting := newMember(t, Options{}), newMember(t, Options{})
	m.Linked(lasting.id, lasting.addrs, true)
	gone := address.Usable([]string{loopback.FreeAddr(t)})
	for i := range 5000 {
		_, id := newIdentity(t)
		_, rumour := newIdentity(t)
		m.met(id, gone)
		m.book.hear(rumour, gone)
		if i%2 == 0 {
			m.Dead(id)
		}
	}
	stored, known, table := len(m.host.Peerstore().Peers()), len(m.Known()), m.dht.RoutingTable().Size()
	if stored > maxKnown+1 || known > maxKnown || table > known {
		t.Errorf("the peerstore has %d peers, the book %d and the routing table %d", stored, known, table)
	}
	if !lasting.isIn(m.Sample(t.Context(), 1)) {
		t.Error("the one lasting peer was forgotten")
	}
}

func TestLinkStaysInTheRoutingTableWhenADialFails(t *testing.T) {
	m, other := newMember(t, Options{}), newMember(t, Options{})
	other.kill()
	m.Linked(other.id, other.addrs, true)
	if m.fill(t.Context()) || m.dht.RoutingTable().Size() != 1 {
		t.Errorf("the routing table has %d peers", m.dht.RoutingTable().Size())
	}
}
