package partition

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// maxAsking is how many of the hosts that a search has found are asked at once.
const maxAsking = 8

// longestPause has an announcement renewed before it expires, whatever the timings.
// The other half of its life is for the round that made it, and the next lookup.
const longestPause = protocol.RendezvousLife / 2

// search paces a node's visits to the rendezvous. Two kinds of node go there: a
// leader that knows no lower one, and a healer that seeks. Each comes at once,
// and then ever more rarely.
type search struct {
	self    protocol.ID
	entries []dial.Target
	clock   *clock.Clock
	env     Env
	heap    *heap

	pace clock.Backoff
	// healerSeeks and rootSeeks are the reasons to search.
	healerSeeks, rootSeeks bool
	// owed says that no search has begun since the healer asked for one.
	owed bool
	// round is the search under way, or nil.
	round *round
}

// A round is one lookup, and the inquiries that follow from it. It asks in
// order of ID, few at a time, and stops when it has what it came for. If all
// asked all, a hub's death could leave its orphans too busy to recover.
type round struct {
	// owed says that a repair waits for this round.
	owed bool
	// found says that the lookup has returned, and queue is who is left to ask.
	found bool
	queue []dial.Target
	// window is how many may be asked at once. It doubles at widenAt, so that
	// stale records of silent hosts do not hold the round up.
	waiting, window int
	widenAt         time.Duration
	// met says that the healer has been introduced to another that seeks.
	met bool
}

func (s *search) seek(on bool) {
	s.healerSeeks, s.owed = on, on
	if on {
		s.round, s.pace = nil, clock.Backoff{}
	}
	s.clock.WakeNow()
}

// splitPause is the longest pause between rounds while the overlay is known to be split.
func (s *search) splitPause() time.Duration { return 8 * s.clock.Heartbeat }

// hasten cuts short a pause that was planned for an overlay in one piece.
func (s *search) hasten() { s.pace.Hasten(s.clock.Now() + s.splitPause()) }

// awaited reports that a repair waits for a search.
func (s *search) awaited() bool { return s.owed || s.round != nil && s.round.owed }

func (s *search) tick() {
	if root := s.heap.isRoot(); root != s.rootSeeks {
		s.rootSeeks = root
		if root {
			s.pace.Restart(s.clock.Now() + s.clock.Heartbeat)
		}
	}
	switch r := s.round; {
	case r != nil && r.found:
		if r.window < maxAsking && s.clock.Due(r.widenAt) {
			r.window, r.widenAt = 2*r.window, s.clock.Now()+s.clock.Heartbeat/10
			s.clock.WakeAt(r.widenAt)
		}
		s.ask(r)
	case (s.healerSeeks || s.rootSeeks) && !s.env.Searching() && s.clock.Due(s.pace.Next()):
		s.env.Count("search")
		s.round, s.owed = &round{owed: s.owed, window: 1}, false
		s.env.Search()
	}
}

func (s *search) found(hosts []protocol.Host) {
	s.clock.WakeNow()
	r := s.round
	if r == nil || r.found {
		return
	}
	// A leader also asks the leaders that it knows, and its --join addresses, so
	// that it does not depend on the DHT alone.
	var targets ordered.Table[protocol.ID, dial.Target]
	for _, some := range [][]protocol.Host{hosts[:min(len(hosts), maxFound)], s.heap.acquaintances()} {
		for _, host := range some {
			targets.Set(host.ID(), dial.To(host))
		}
	}
	targets.Delete(s.self)
	r.found, r.queue, r.widenAt = true, targets.Values(), s.clock.Now()+s.clock.Heartbeat/10
	if s.heap.isRoot() {
		r.queue = append(r.queue, s.entries...)
	}
}

// ask fills the round's window, or ends the round.
func (s *search) ask(r *round) {
	for len(r.queue) > 0 && r.waiting < r.window {
		if !s.heap.isRoot() && (r.met || !s.healerSeeks) {
			r.queue = nil
			break
		}
		target := r.queue[0]
		r.queue = r.queue[1:]
		r.waiting++
		s.env.Ask(target, func(host protocol.Host, answer *wire.Report) {
			r.waiting--
			s.clock.WakeNow()
			switch {
			case answer == nil:
				s.heap.forget(target.Peer)
			case answer.Seeking && s.healerSeeks && !r.met:
				r.met = true
				s.env.Met(host)
			}
		})
	}
	if len(r.queue) > 0 || r.waiting > 0 {
		return
	}
	s.round = nil
	longest := 120 * s.clock.Heartbeat
	if s.heap.hasFollowers() {
		longest = s.splitPause()
	}
	s.clock.Retry(&s.pace, 2*s.clock.Heartbeat, min(longest, longestPause))
}
