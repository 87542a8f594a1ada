package discovery

import (
	"context"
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
	// maxEntries is the most ways into the overlay that are remembered.
	maxEntries = 4
	// fewPeers is how many live peers are enough to start a lookup from.
	fewPeers = 2
	// Each Search tries some lost peers, or it would miss the end of a partition.
	lostTried, lostAtOnce = 16, 4
	// sweepWidth is how many more peers a Search tries at once if the first hang.
	sweepWidth = 48
	// sweepSteps is the least time between sweeps. Peers also hang when their
	// host is overloaded, and then more dials make it worse.
	sweepSteps = 20
)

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

func (s *Service) takeEntries() []peer.ID {
	s.mu.Lock()
	defer s.mu.Unlock()
	entries := s.entries
	s.entries = nil
	return entries
}

// refill makes sure that the routing table has a few live peers.
func (s *Service) refill(ctx context.Context) {
	lost, others := s.book.ids()
	entries := s.takeEntries()
	s.probe(ctx, queueOf(slices.Concat(entries, others, lost)), fewPeers)
	s.askPrivate(ctx, entries)
}

func (s *Service) closestToRendezvous(ids []peer.ID) []peer.ID {
	return kbucket.SortClosestPeers(ids, kbucket.ConvertKey(string(s.rendezvous.Hash())))
}

// refillRendezvous puts the live peers that are closest to the rendezvous in
// the routing table, however many of those that the book has are dead.
func (s *Service) refillRendezvous(ctx context.Context) {
	lost, others := s.book.ids()
	entries := s.takeEntries()
	defer s.askPrivate(ctx, entries)
	tried := min(len(lost), lostTried)
	queue := queueOf(slices.Concat(entries, s.closestToRendezvous(others), lost[tried:]))

	var probes sync.WaitGroup
	defer probes.Wait()
	probes.Go(func() { s.probe(ctx, queueOf(lost[:tried]), lostAtOnce) })
	done := make(chan struct{})
	probes.Go(func() {
		defer close(done)
		s.probe(ctx, queue, bucketSize)
	})
	select {
	case <-done:
	case <-time.After(s.step / 4):
		if s.maySweep() {
			s.probe(ctx, queue, sweepWidth)
		}
	}
}

func (s *Service) maySweep() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Since(s.swept) < sweepSteps*s.step {
		return false
	}
	s.swept = time.Now()
	return true
}

// probe asks peers, width at a time, until that many have answered. Each that
// refuses is replaced by the next, but not one that took until it timed out.
func (s *Service) probe(ctx context.Context, queue <-chan peer.ID, width int) {
	lastCall := time.Now().Add(s.step / 2)
	var workers sync.WaitGroup
	for range min(width, len(queue)) {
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

func queueOf(ids []peer.ID) <-chan peer.ID {
	queue := make(chan peer.ID, len(ids))
	for _, id := range ids {
		queue <- id
	}
	close(queue)
	return queue
}
