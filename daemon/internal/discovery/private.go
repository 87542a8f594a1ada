package discovery

import (
	"context"
	"errors"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/healnode/healnode/daemon/internal/address"
)

// A private node is one that names relays among its addresses. It asks the DHT, and can
// be found at the rendezvous, but is itself asked only as a last resort: its own address
// would cost a timeout, and its relays may be the very nodes whose death began the search.

var errPrivate = errors.New("the peer is private")

func isPrivate(addrs []address.Addr) bool { return slices.ContainsFunc(addrs, address.Addr.Relayed) }

// Relayed records the addresses of a member that has turned out to be private, if the
// book has it.
func (s *Service) Relayed(id peer.ID, addrs []address.Addr) {
	if isPrivate(addrs) && s.book.addrsOf(id) != nil {
		s.met(id, addrs)
	}
}

// RelaysChanged has the node tell its peers of its own new addresses.
func (s *Service) RelaysChanged() { s.upkeep.request() }

// askPrivate lets the operation turn to private nodes if no other has answered, so
// that the nodes of a site that has lost its gateway still meet. A public node has
// no need to, since private ones come to it, unless one of them is its way in.
func (s *Service) askPrivate(ctx context.Context, entries []peer.ID) {
	session, err := sessionOf(ctx)
	if err != nil || len(session.answerers()) > 0 {
		return
	}
	candidates := slices.DeleteFunc(slices.Clone(entries), func(id peer.ID) bool { return !isPrivate(s.addrsOf(id)) })
	if isPrivate(s.addrsOf(s.host.ID())) {
		candidates = append(candidates, s.closestToRendezvous(s.book.private())...)
	}
	session.lastResort.Store(len(candidates) > 0)
	s.probe(ctx, queueOf(candidates), bucketSize)
	for _, id := range session.answerers() {
		_, _ = s.dht.RoutingTable().TryAddPeer(id, true, true) // a full bucket is no loss
	}
}
