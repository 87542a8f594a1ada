package overlay

import "github.com/healnode/healnode/protocol"

// search paces a node's visits to the rendezvous. Two kinds of node go there:
// a leader, to find the leaders of other pieces, and a healer that seeks. Each
// comes at once, and then ever more rarely.
type search struct {
	searchPace backoff
	// healerSeeks and leaderSeeks are the reasons to search.
	healerSeeks, leaderSeeks bool
	// searchOwed says that no search has begun since the healer asked for one.
	searchOwed bool
	// searchAwaited says that the first search after that is under way, and
	// answersAwaited counts its inquiries. The repair is not over before them.
	searchAwaited  bool
	answersAwaited int
}

func (n *Node) seek(on bool) {
	n.healerSeeks, n.searchOwed = on, on
	if on {
		n.searchSoon()
	}
}

func (n *Node) searchSoon() {
	n.searchPace = backoff{}
	n.wakeAt(n.now)
}

func (n *Node) tickSearch() {
	if leading := n.leading(); leading != n.leaderSeeks {
		n.leaderSeeks = leading
		if leading {
			n.searchPace = backoff{}
		}
	}
	if n.searching || !n.healerSeeks && !n.leaderSeeks || !n.due(n.searchPace.next) {
		return
	}
	n.count("search")
	n.searching = true
	if n.searchOwed {
		n.searchOwed, n.searchAwaited = false, true
	}
	// An overlay that is known to be split is worth watching closely.
	longest := 120 * n.cfg.Timing.Heartbeat
	if n.pieces.len() > 0 {
		longest = 8 * n.cfg.Timing.Heartbeat
	}
	n.retry(&n.searchPace, 2*n.cfg.Timing.Heartbeat, longest)
	n.do(Search{})
}

func (n *Node) onFound(hosts []protocol.Host) {
	n.searching = false
	if n.departure != nil {
		return
	}
	n.wakeAt(n.searchPace.next)
	awaited := n.searchAwaited
	n.searchAwaited = false

	for _, target := range n.toAsk(hosts) {
		if awaited {
			n.answersAwaited++
		}
		n.inquire(target, func(p *peer, _ *report) {
			if awaited {
				n.answersAwaited--
			}
			if p == nil {
				n.forgetPiece(target.Peer)
			} else if n.healerSeeks {
				n.healer.Met(p.host)
			}
		})
	}
}

// toAsk returns the hosts found. A leader adds the other leaders that it knows,
// and its --join addresses, so that it does not depend on the DHT alone.
func (n *Node) toAsk(found []protocol.Host) []Target {
	var targets table[protocol.ID, Target]
	for _, host := range found[:min(len(found), maxFound)] {
		targets.set(host.ID(), targetOf(host))
	}
	for _, host := range n.pieces.values {
		targets.set(host.ID(), targetOf(host))
	}
	targets.delete(n.cfg.ID)
	if n.leading() {
		return append(targets.values, n.cfg.Join...)
	}
	return targets.values
}

func targetOf(host protocol.Host) Target { return Target{Peer: host.ID(), Addrs: host.Addrs()} }
