package discovery

import (
	"context"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/healnode/healnode/daemon/internal/address"
)

// upkeepInterval is the mean time between lookups when nothing happens.
const upkeepInterval = 10 * time.Minute

// upkeep counts the requests to fill the routing table, and those served.
type upkeep struct {
	requested, served atomic.Uint64
	linked            atomic.Bool // a base edge has come up in this run
	wake              chan struct{}
}

func (u *upkeep) request() {
	u.requested.Add(1)
	select {
	case u.wake <- struct{}{}:
	default:
	}
}

// EdgeUp records the far end of a base edge that came up. The first, or a
// stranger, may lead to nodes that this one must know before they are needed.
func (s *Service) EdgeUp(id peer.ID, addrs []address.Addr) {
	first, stranger := !s.upkeep.linked.Swap(true), s.book.addrsOf(id) == nil
	s.Met(id, addrs)
	if first || stranger {
		s.upkeep.request()
	}
}

// Settled reports that no set-up of the routing table is pending or running.
func (s *Service) Settled() bool { return s.upkeep.served.Load() == s.upkeep.requested.Load() }

// Run keeps the routing table filled until ctx ends.
func (s *Service) Run(ctx context.Context) {
	for {
		select {
		case <-s.upkeep.wake:
		case <-time.After(jittered(upkeepInterval)):
		case <-ctx.Done():
			return
		}
		// Edges come up in bursts, and nodes start in crowds.
		select {
		case <-time.After(jittered(s.step / 2)):
		case <-ctx.Done():
			return
		}
		select {
		case <-s.upkeep.wake:
		default:
		}
		requested := s.upkeep.requested.Load()
		s.fill(ctx)
		s.upkeep.served.Store(requested)
	}
}

func jittered(mean time.Duration) time.Duration { return mean/2 + rand.N(mean) }
