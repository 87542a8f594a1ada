package discovery

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	pb "github.com/libp2p/go-libp2p-kad-dht/pb"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/healnode/healnode/daemon/internal/address"
)

const (
	// upkeepInterval is the mean time between lookups when nothing happens.
	upkeepInterval = 10 * time.Minute
	// maxIntroduced is the most peers that one node tells another about.
	maxIntroduced = 64
	// maxLinksTold is the most links that it tells at one time.
	maxLinksTold = 8
)

// upkeep counts the requests to fill the routing table, and those served.
type upkeep struct {
	requested, served atomic.Uint64
	linked            atomic.Bool  // a base edge has come up in this run
	told              atomic.Int64 // the size of the book when last passed on
	lookedUp          int          // and when the node last looked itself up
	wake              chan struct{}
}

func (u *upkeep) request() {
	u.requested.Add(1)
	select {
	case u.wake <- struct{}{}:
	default:
	}
}

// Linked records a link that came up. The first base edge, or one to a
// stranger, may lead to nodes that this one must know before they are needed.
func (s *Service) Linked(id peer.ID, addrs []address.Addr, base bool) {
	known := s.book.addrsOf(id)
	stranger := known == nil
	if isPrivate(known) && !isPrivate(addrs) {
		addrs = known // a new link may not have named its relays yet
	}
	s.met(id, addrs)
	s.book.setLinked(id, true)
	if base && (!s.upkeep.linked.Swap(true) || stranger) {
		s.upkeep.request()
	}
}

// Unlinked records a link that is gone.
func (s *Service) Unlinked(id peer.ID) { s.book.setLinked(id, false) }

// Dead records a linked peer that died or left.
func (s *Service) Dead(id peer.ID) {
	s.Unlinked(id)
	s.lost(id)
}

func (s *Service) met(id peer.ID, addrs []address.Addr) {
	if s.book.meet(id, addrs) {
		s.route(id)
	}
}

func (s *Service) route(id peer.ID) {
	if isPrivate(s.book.addrsOf(id)) {
		s.dht.RoutingTable().RemovePeer(id)
		return
	}
	_, _ = s.dht.RoutingTable().TryAddPeer(id, true, true) // a full bucket is no loss
}

func (s *Service) lost(id peer.ID) {
	s.book.lose(id)
	s.dht.RoutingTable().RemovePeer(id)
}

// Settled reports that no set-up of the routing table is pending or running.
func (s *Service) Settled() bool { return s.upkeep.served.Load() == s.upkeep.requested.Load() }

// Run keeps the routing table filled until ctx ends.
func (s *Service) Run(ctx context.Context) {
	wait, retry := upkeepInterval, 4*s.step
	var took time.Duration
	for {
		select {
		case <-s.upkeep.wake:
		case <-time.After(jittered(wait)):
			s.upkeep.lookedUp = 0
		case <-ctx.Done():
			return
		}
		// Edges come up in bursts, and nodes start in crowds. If the last fill was
		// slow, hosts are busy, and more handshakes could starve one to death.
		select {
		case <-time.After(jittered(min(s.step/2+4*took, 2*s.step))):
		case <-ctx.Done():
			return
		}
		done, ok := takeTurn(ctx, s.step/4)
		if !ok {
			return
		}
		start := time.Now()
		answered := s.fill(ctx)
		done()
		if took = time.Since(start); answered {
			wait, retry = upkeepInterval, 4*s.step
		} else {
			wait, retry = retry, min(2*retry, upkeepInterval)
		}
	}
}

// turns is shared by all nodes of a process, as its cores are. They hear the same
// news at the same time, and if hundreds filled at once, their heartbeats would
// queue behind the handshakes.
var turns = make(chan struct{}, 4)

// takeTurn waits for a turn, which lasts until done is called or for longest: a
// fill that waits for a frozen peer should not hold up the others.
func takeTurn(ctx context.Context, longest time.Duration) (done func(), ok bool) {
	select {
	case turns <- struct{}{}:
	case <-ctx.Done():
		return nil, false
	}
	timer := time.AfterFunc(longest, func() { <-turns })
	return func() {
		if timer.Stop() {
			<-turns
		}
	}, true
}

// fill serves the requests so far, and reports whether anyone answered. It
// swaps books with the node's links and a few others, since a lookup alone
// meets too few nodes to outlive a mass failure. If the book has grown
// fourfold, it first looks the node up, so that its closest peers know it.
func (s *Service) fill(ctx context.Context) bool {
	select {
	case <-s.upkeep.wake:
	default:
	}
	defer s.upkeep.served.Store(s.upkeep.requested.Load())
	ctx, session := s.begin(ctx)
	defer session.end()
	// What it hears meanwhile it passes on below, which needs no further fill.
	s.upkeep.told.Store(maxKnown)
	defer s.passOn()

	s.refill(ctx)
	lookUp := s.book.size() >= 4*s.upkeep.lookedUp
	if lookUp {
		_, _ = s.dht.GetClosestPeers(ctx, string(s.host.ID()))
	}
	links := s.book.links()
	partners := slices.Concat(session.answerers(), links[:min(len(links), maxLinksTold)])
	slices.Sort(partners)
	partners = slices.Compact(partners)

	// Once more if it learnt something, so that each hears what the others told.
	answered := s.swap(ctx, partners)
	if int64(s.book.size()) > s.upkeep.told.Load() {
		s.swap(ctx, partners)
	}
	if lookUp && answered {
		s.upkeep.lookedUp = s.book.size()
	}
	return answered
}

func (s *Service) swap(ctx context.Context, partners []peer.ID) bool {
	s.upkeep.told.Store(int64(s.book.size()))
	ping := pb.NewMessage(pb.Message_PING, nil, 0)
	ping.CloserPeers = s.introductions()
	var answered atomic.Bool
	var requests sync.WaitGroup
	for _, id := range partners {
		requests.Go(func() {
			if _, err := (messenger{s}).SendRequest(ctx, id, ping); err == nil {
				answered.Store(true)
			}
		})
	}
	requests.Wait()
	return answered.Load()
}

// passOn asks for a fill if the book has grown by half since the last. So
// when two pieces of an overlay meet, the news reaches all of both, while one
// more node troubles few, and a full book nobody.
func (s *Service) passOn() {
	if told := s.upkeep.told.Load(); int64(s.book.size()) > told+told/2 {
		s.upkeep.request()
	}
}

// introductions returns a random part of the book, without the lost.
func (s *Service) introductions() []*pb.Message_Peer {
	_, known := s.book.ids()
	peers := make([]*pb.Message_Peer, min(len(known), maxIntroduced))
	for i := range peers {
		peers[i] = s.wirePeer(known[i])
	}
	return peers
}

func jittered(mean time.Duration) time.Duration { return mean/2 + rand.N(mean) }
