package discovery

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/protocol"
)

// maxKnown is the most peers in the book.
const maxKnown = 256

// Peer is an entry in the book.
type Peer struct {
	ID    protocol.ID
	Addrs []string
}

// book remembers peers, also after they stop answering: the routing table
// drops those, and they may be the way to the other side of a partition. It
// keeps the addresses of its peers in the peerstore, where all others expire.
type book struct {
	store   peerstore.AddrBook
	self    peer.ID
	changed func(news []address.Addr)
	evicted func(peer.ID)

	mu      sync.Mutex
	entries map[peer.ID]*entry
	clock   uint64 // counts meetings, so that nothing depends on the time
}

type entry struct {
	addrs   []string
	met     uint64 // 0 for hearsay
	lost    bool
	linked  bool
	private bool
}

func (e *entry) worth() int {
	switch {
	case e.linked:
		return 2
	case e.lost:
		return 0
	}
	return 1
}

func newBook(store peerstore.AddrBook, self peer.ID, changed func([]address.Addr), evicted func(peer.ID)) *book {
	return &book{store: store, self: self, changed: changed, evicted: evicted, entries: map[peer.ID]*entry{}}
}

// meet records a peer that is alive at these addresses, and reports whether it
// is in the book now.
func (b *book) meet(id peer.ID, addrs []address.Addr) bool {
	if id == b.self || len(addrs) == 0 {
		return false
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.entries[id] == nil && len(b.entries) == maxKnown {
		least := slices.MinFunc(slices.Collect(maps.Keys(b.entries)), b.compare)
		delete(b.entries, least)
		b.store.ClearAddrs(least)
		b.evicted(least)
	}
	b.clock++
	b.put(id, addrs, b.clock)
	return true
}

// hear records a peer that someone else named, if it is news and there is room. That
// a peer is private is news too, unless it has answered here.
func (b *book) hear(id peer.ID, addrs []address.Addr) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch e := b.entries[id]; {
	case id == b.self, len(addrs) == 0:
	case e == nil && len(b.entries) < maxKnown, e != nil && !e.private && (e.lost || e.met == 0) && isPrivate(addrs):
		b.put(id, addrs, 0)
	}
}

func (b *book) put(id peer.ID, addrs []address.Addr, met uint64) {
	texts := protocol.NewHost("", 0, address.Strings(addrs)).Addrs() // within the wire's limits
	slices.Sort(texts)
	old := b.entries[id]
	b.entries[id] = &entry{addrs: texts, met: met, linked: old != nil && old.linked, private: isPrivate(addrs)}
	if old != nil && slices.Equal(old.addrs, texts) {
		return
	}
	if met > 0 {
		b.store.ClearAddrs(id)
	}
	b.store.AddAddrs(id, transport.Multiaddrs(address.Usable(texts)), peerstore.PermanentAddrTTL)
	b.changed(addrs)
}

func (b *book) lose(id peer.ID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if e := b.entries[id]; e != nil {
		e.lost = !e.linked
	}
}

func (b *book) setLinked(id peer.ID, linked bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if e := b.entries[id]; e != nil {
		e.linked = linked
	}
}

func (b *book) isLinked(id peer.ID) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.entries[id] != nil && b.entries[id].linked
}

// addrsOf returns nil for a peer that is not in the book.
func (b *book) addrsOf(id peer.ID) []address.Addr {
	b.mu.Lock()
	defer b.mu.Unlock()
	if e := b.entries[id]; e != nil {
		return address.Usable(e.addrs)
	}
	return nil
}

func (b *book) links() (ids []peer.ID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for id, e := range b.entries {
		if e.linked {
			ids = append(ids, id)
		}
	}
	return shuffled(ids)
}

func (b *book) size() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.entries)
}

// private returns the private peers.
func (b *book) private() (ids []peer.ID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for id, e := range b.entries {
		if e.private {
			ids = append(ids, id)
		}
	}
	return ids
}

// ids returns the peers that failed when last tried, and the others. Both include private ones.
func (b *book) ids() (lost, others []peer.ID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for id, e := range b.entries {
		if e.lost {
			lost = append(lost, id)
		} else {
			others = append(others, id)
		}
	}
	return shuffled(lost), shuffled(others)
}

func (b *book) list() []Peer {
	b.mu.Lock()
	defer b.mu.Unlock()
	peers := make([]Peer, 0, len(b.entries))
	for _, id := range slices.Sorted(maps.Keys(b.entries)) {
		peers = append(peers, Peer{ID: protocol.ID(id.String()), Addrs: b.entries[id].addrs})
	}
	return peers
}

// compare puts first the peer to forget first.
func (b *book) compare(x, y peer.ID) int {
	e, f := b.entries[x], b.entries[y]
	return cmp.Or(cmp.Compare(e.worth(), f.worth()), cmp.Compare(e.met, f.met))
}

func shuffled(ids []peer.ID) []peer.ID {
	rand.Shuffle(len(ids), func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
	return ids
}
