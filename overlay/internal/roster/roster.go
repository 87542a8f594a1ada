// Package roster keeps the hosts that a node is linked to or talking with, and
// remembers which hosts are dead.
//
// It holds one incarnation of each peer ID. Death is final for an incarnation,
// and to know of a later one is to know that the earlier is dead.
package roster

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/protocol"
)

const (
	// MaxPeers bounds the peers. A further one is refused.
	MaxPeers = 2 * protocol.MaxLinks
	// maxVerdicts bounds the dead that are remembered. One that is forgotten costs
	// a failed dial if its name comes up again.
	maxVerdicts = 256
)

// Peer is the node's record of a host.
type Peer interface{ Host() protocol.Host }

// Roster is the peers of one incarnation of a node.
type Roster[P Peer] struct {
	self  protocol.Host
	peers ordered.Table[protocol.ID, P]
	// hosts are those of the peers, in the same order. A host is one word, so a scan of a
	// few is much quicker than a search that compares IDs.
	hosts []protocol.Host
	// verdicts holds the latest dead incarnation of each peer ID.
	verdicts ordered.Recent[protocol.ID, uint64]
}

// New returns the empty roster of self.
func New[P Peer](self protocol.Host) *Roster[P] { return &Roster[P]{self: self} }

// Peers returns the peers in order of ID. The roster may change while the caller
// reads them.
func (r *Roster[P]) Peers() []P { return r.peers.Values() }

// Peer returns the peer with this ID, in whichever incarnation.
func (r *Roster[P]) Peer(id protocol.ID) (P, bool) { return r.peers.Get(id) }

// Find returns the peer that is this very host.
func (r *Roster[P]) Find(host protocol.Host) (P, bool) {
	const few = 64
	if len(r.hosts) <= few {
		if i := slices.Index(r.hosts, host); i >= 0 {
			return r.peers.At(i), true
		}
	} else if i, found := r.peers.Rank(host.ID()); found && r.hosts[i] == host {
		return r.peers.At(i), true
	}
	var none P
	return none, false
}

// Full reports that there is no room for another peer.
func (r *Roster[P]) Full() bool { return r.peers.Len() >= MaxPeers }

// Add enters a peer whose ID is not in the roster.
func (r *Roster[P]) Add(p P) {
	i, _ := r.peers.Rank(p.Host().ID())
	r.hosts = slices.Insert(r.hosts, i, p.Host())
	r.peers.Set(p.Host().ID(), p)
}

// Remove takes a peer out, with no verdict.
func (r *Roster[P]) Remove(p P) {
	if i, found := r.peers.Rank(p.Host().ID()); found {
		r.hosts = slices.Delete(r.hosts, i, i+1)
		r.peers.Delete(p.Host().ID())
	}
}

// Bury takes a peer out, and remembers that it is dead.
func (r *Roster[P]) Bury(p P) {
	r.Remove(p)
	r.verdicts.Set(p.Host().ID(), p.Host().Incarnation(), maxVerdicts)
}

// IsDead reports whether there is a verdict on host, or a successor to it.
func (r *Roster[P]) IsDead(host protocol.Host) bool {
	if _, live := r.Find(host); live {
		return false
	}
	id := host.ID()
	if id == r.self.ID() {
		return host != r.self
	}
	if p, ok := r.peers.Get(id); ok {
		return p.Host().Incarnation() >= host.Incarnation()
	}
	return host.Incarnation() <= r.verdicts.Get(id)
}

// Latest returns the highest incarnation known of a peer ID, live or dead, or 0.
func (r *Roster[P]) Latest(id protocol.ID) uint64 {
	latest := r.verdicts.Get(id)
	if p, ok := r.peers.Get(id); ok {
		latest = max(latest, p.Host().Incarnation())
	}
	return latest
}
