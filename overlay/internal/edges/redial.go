package edges

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/protocol"
)

// maxDead bounds the dead edges that are redialled for long. Past it the oldest is
// forgotten, unless it is so young that this may be a partition. protocol.MaxLinks
// bounds them all. As many again are remembered by ID alone.
const maxDead = 128

// selfRedials is how many redial intervals pass between dials to a --peer that has led
// to this node itself.
const selfRedials = 5

// An attempt is a dial that is repeated until it succeeds.
type attempt struct {
	dial.Target
	pace    clock.Backoff
	dialing bool
	// tried says that a dial has ended.
	tried bool
	// ledToSelf says that the last dial reached only this node.
	ledToSelf bool
}

// A deadEdge is an edge whose far end is dead.
type deadEdge struct {
	attempt
	name  string
	since time.Duration
}

// Buried takes the death of p. If an edge to it was established, it starts to redial,
// and returns the number of this node's end. The first dial waits, to keep out of the
// repair's way: a peer that restarts dials by itself.
func (s *Set[P]) Buried(p P) (number uint64, established bool) {
	if p.Edge().far == 0 {
		return 0, false
	}
	e := &deadEdge{attempt: attempt{Target: s.targetOf(p), tried: true}, name: p.Name(), since: s.clock.Now()}
	s.clock.Retry(&e.pace, s.clock.Heartbeat, s.clock.Redial)
	s.dead.Set(e.Peer, e)
	for _, d := range s.declared {
		if d.found == e.Peer {
			d.pace = e.pace
		}
	}
	s.env.Save()
	return p.Edge().near, true
}

// Tick dials the edges that are not up, each when its time has come.
func (s *Set[P]) Tick() {
	for _, d := range s.declared {
		if d.found == s.self || s.Claims(d.found) {
			d.tried = true
			continue
		}
		longest := s.clock.Redial
		if d.ledToSelf {
			// Hosts often share one list. But a name or a balancer may lead elsewhere later.
			longest *= selfRedials
		}
		s.try(&d.attempt, longest, &d.found)
	}
	s.forgetOldest()
	for _, e := range s.dead.Values() {
		if s.Claims(e.Peer) {
			e.tried = true
			continue
		}
		// The longer a peer has been dead, the less it costs to keep asking.
		longest := min(max((s.clock.Now()-e.since)/30, s.clock.Redial), 30*s.clock.Redial)
		s.try(&e.attempt, longest, nil)
	}
}

// Settled reports that each edge has been dialled once. A peer that is down does not
// keep the node unsettled.
func (s *Set[P]) Settled() bool {
	return !slices.ContainsFunc(s.declared, func(d *declaredEdge) bool { return !d.tried }) &&
		!slices.ContainsFunc(s.dead.Values(), func(e *deadEdge) bool { return !e.tried })
}

// try dials a if its time has come, and offers an edge to whoever answers. It writes
// that node's ID to found, unless found is nil.
func (s *Set[P]) try(a *attempt, longest time.Duration, found *protocol.ID) {
	if a.dialing || !s.clock.Due(a.pace.Next()) {
		return
	}
	a.dialing = true
	s.clock.Retry(&a.pace, s.clock.Heartbeat/10, longest)
	s.env.Reach(a.Target, func(result dial.Result) {
		a.dialing, a.tried, a.ledToSelf = false, true, result.Self
		if p, reached := s.env.Peer(result.Host.ID()); reached {
			if found != nil {
				*found = result.Host.ID()
			}
			s.Offer(p)
		} else {
			s.clock.WakeAt(a.pace.Next())
		}
	})
}

// forgetOldest gives up on the dead edges that are too old, or too many.
func (s *Set[P]) forgetOldest() {
	for s.dead.Len() > 0 {
		oldest := s.dead.Values()[0]
		for _, e := range s.dead.Values() {
			if e.since < oldest.since {
				oldest = e
			}
		}
		keep := s.forgetAfter
		if s.dead.Len() > maxDead {
			keep = min(keep, 150*s.clock.Redial)
		}
		if s.dead.Len() <= protocol.MaxLinks && !s.clock.Due(oldest.since+keep) {
			return
		}
		s.forget(oldest.Peer)
	}
}

func (s *Set[P]) forget(id protocol.ID) {
	s.env.Count("edge-forgotten")
	s.dead.Delete(id)
	s.forgotten++
	if s.latelyForgotten = append(s.latelyForgotten, id); len(s.latelyForgotten) > maxDead {
		s.healer.EdgeForgotten(s.latelyForgotten[0])
		s.latelyForgotten = s.latelyForgotten[1:]
	}
	s.env.Save()
}
