package discovery

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	pb "github.com/libp2p/go-libp2p-kad-dht/pb"
	kbucket "github.com/libp2p/go-libp2p-kbucket"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/transport"
)

const (
	// How many live peers a refill looks for. Before a Search, most may be dead.
	wideRefill, narrowRefill = 48, 4
	// maxEntries is the most ways into the overlay that are remembered.
	maxEntries = 4
	// maxIntroduced is the most peers that one node tells another about.
	maxIntroduced = 64
)

// Met records a member of the overlay that is alive at these addresses.
func (s *Service) Met(id peer.ID, addrs []address.Addr) {
	if s.book.meet(id, addrs) {
		_, _ = s.dht.RoutingTable().TryAddPeer(id, true, true) // a full bucket is no loss
	}
}

// Lost records a peer that does not answer.
func (s *Service) Lost(id peer.ID) {
	s.book.lose(id)
	s.dht.RoutingTable().RemovePeer(id)
}

// Enter records a node that answered at a --join address. It counts as a
// member only once it has answered in this overlay's DHT.
func (s *Service) Enter(id peer.ID, addrs []address.Addr) {
	s.host.Peerstore().AddAddrs(id, transport.Multiaddrs(addrs), peerstore.TempAddrTTL)
	s.mu.Lock()
	defer s.mu.Unlock()
	if !slices.Contains(s.entries, id) {
		s.entries = slices.Insert(s.entries[:min(len(s.entries), maxEntries-1)], 0, id)
	}
}

// refill asks known peers, width at a time, until that many have answered or a
// step has passed. It leaves the live in the routing table, and the dead out.
func (s *Service) refill(ctx context.Context, width int) {
	ids := s.candidates(width)
	queue := make(chan peer.ID, len(ids))
	for _, id := range ids {
		queue <- id
	}
	close(queue)

	// Half a step after the start, what fails is timing out, not refusing.
	lastCall := time.Now().Add(s.step / 2)
	var workers sync.WaitGroup
	for range min(width, len(ids)) {
		workers.Go(func() {
			for id := range queue {
				// A node asked for itself answers with the addresses it advertises.
				_, err := messenger{s}.SendRequest(ctx, id, pb.NewMessage(pb.Message_FIND_NODE, []byte(id), 0))
				if err == nil || time.Now().After(lastCall) {
					return
				}
			}
		})
	}
	workers.Wait()
}

// candidates orders the peers for a refill. A few of the lost come early, or a
// node with enough live peers would never notice the end of a partition.
func (s *Service) candidates(width int) []peer.ID {
	s.mu.Lock()
	entries := s.entries
	s.entries = nil
	s.mu.Unlock()

	lost, others := s.book.ids()
	nearest := s.dht.RoutingTable().NearestPeers(kbucket.ConvertKey(string(s.rendezvous.Hash())), width/2)
	seen := map[peer.ID]bool{}
	return slices.DeleteFunc(slices.Concat(entries, lost[:min(len(lost), width/6)], nearest, others, lost),
		func(id peer.ID) bool {
			repeated := seen[id]
			seen[id] = true
			return repeated
		})
}

// fill looks this node up, which makes it known to its closest peers and them
// to it. It then tells them whom else it knows: they may have looked
// themselves up while the overlay was still in pieces.
func (s *Service) fill(ctx context.Context) {
	ctx, session := s.begin(ctx)
	defer session.end()
	s.refill(ctx, narrowRefill)
	closest, _ := s.dht.GetClosestPeers(ctx, string(s.host.ID()))

	introduction := pb.NewMessage(pb.Message_PING, nil, 0)
	_, known := s.book.ids()
	for _, id := range known[:min(len(known), maxIntroduced)] {
		introduction.CloserPeers = append(introduction.CloserPeers, s.wirePeer(id))
	}
	var requests sync.WaitGroup
	for _, id := range closest {
		requests.Go(func() { _, _ = messenger{s}.SendRequest(ctx, id, introduction) })
	}
	requests.Wait()
}

func shuffled(ids []peer.ID) []peer.ID {
	rand.Shuffle(len(ids), func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
	return ids
}
