package overlay

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/protocol"
)

// search paces a node's visits to the rendezvous. Two kinds of node go there: a
// leader that knows no lower one, and a healer that seeks. Each comes at once,
// and then ever more rarely.
type search struct {
	searchPace backoff
	// healerSeeks and rootSeeks are the reasons to search.
	healerSeeks, rootSeeks bool
	// searchOwed says that no search has begun since the healer asked for one.
	searchOwed bool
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
	queue []Target
	// window is how many may be asked at once. It doubles at widenAt, so that
	// stale records of silent hosts do not hold the round up.
	waiting, window int
	widenAt         time.Duration
	// met says that the healer has been introduced to another that seeks.
	met bool
}

func (n *Node) seek(on bool) {
	n.healerSeeks, n.searchOwed = on, on
	if on {
		n.round, n.searchPace = nil, backoff{}
	}
	n.wakeAt(n.now)
}

func (n *Node) tickSearch() {
	if root := n.isRoot(); root != n.rootSeeks {
		n.rootSeeks = root
		if root {
			n.searchPace.next, n.searchPace.wait = min(n.searchPace.next, n.now+n.cfg.Timing.Heartbeat), 0
		}
	}
	switch r := n.round; {
	case r != nil && r.found:
		if r.window < maxAsking && n.due(r.widenAt) {
			r.window, r.widenAt = 2*r.window, n.now+n.cfg.Timing.Heartbeat/10
			n.wakeAt(r.widenAt)
		}
		n.ask(r)
	case !n.searching && (n.healerSeeks || n.rootSeeks) && n.due(n.searchPace.next):
		n.count("search")
		n.round, n.searchOwed, n.searching = &round{owed: n.searchOwed, window: 1}, false, true
		n.do(Search{})
	}
}

func (n *Node) onFound(hosts []protocol.Host) {
	n.searching = false
	n.wakeAt(n.now)
	r := n.round
	if r == nil || r.found {
		return
	}
	var targets ordered.Table[protocol.ID, Target]
	for _, host := range hosts[:min(len(hosts), maxFound)] {
		targets.Set(host.ID(), targetOf(host))
	}
	// A leader also asks the leaders that it knows, and its --join addresses, so
	// that it does not depend on the DHT alone.
	for _, host := range n.followers.Values() {
		targets.Set(host.ID(), targetOf(host))
	}
	if parent := n.toParent.peer; parent != nil {
		targets.Set(parent.id, targetOf(parent.host))
	}
	targets.Delete(n.cfg.ID)
	r.found, r.queue, r.widenAt = true, targets.Values(), n.now+n.cfg.Timing.Heartbeat/10
	if n.isRoot() {
		r.queue = append(r.queue, n.cfg.Join...)
	}
}

// ask fills the round's window, or ends the round.
func (n *Node) ask(r *round) {
	for len(r.queue) > 0 && r.waiting < r.window {
		if !n.isRoot() && (r.met || !n.healerSeeks) {
			r.queue = nil
			break
		}
		target := r.queue[0]
		r.queue = r.queue[1:]
		r.waiting++
		n.inquire(target, func(p *peer, answer *report) {
			r.waiting--
			n.wakeAt(n.now)
			switch {
			case p == nil:
				n.forgetLeader(target.Peer)
			case answer.seeking && n.healerSeeks && !r.met:
				r.met = true
				n.healer.Met(p.host)
			}
		})
	}
	if len(r.queue) > 0 || r.waiting > 0 {
		return
	}
	n.round = nil
	longest := 120 * n.cfg.Timing.Heartbeat
	if n.followers.Len() > 0 {
		longest = 8 * n.cfg.Timing.Heartbeat // the overlay is known to be split
	}
	n.retry(&n.searchPace, 2*n.cfg.Timing.Heartbeat, longest)
}

// awaitsSearch reports that a repair waits for a search.
func (s *search) awaitsSearch() bool { return s.searchOwed || s.round != nil && s.round.owed }

func targetOf(host protocol.Host) Target { return Target{Peer: host.ID(), Addrs: host.Addrs()} }
