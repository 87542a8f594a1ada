package overlay

import (
	"time"

	"github.com/healnode/healnode/protocol"
)

// bridges are the last resort, for a split that no will can mend. The leader
// of each piece holds one, to its parent in the heap of leaders. Labels do not
// cross a bridge, so it stands only for as long as the overlay would be split
// without it.
type bridges struct {
	// toParent is the bridge up the heap. toWitness goes round a broken link to a
	// leader that this node cannot reach, and ends at a node that follows it.
	toParent, toWitness span
	// witnessPace paces the search for such a node.
	witnessPace backoff
}

// A span is a bridge that this node holds.
type span struct {
	peer *peer
	// leader is the label that the far end must go on showing.
	leader protocol.ID
	since  time.Duration
}

func (n *Node) tickBridges() {
	for _, s := range [...]*span{&n.toParent, &n.toWitness} {
		switch {
		case s.peer == nil:
		case s.peer.dead || s.peer.broken:
			n.dropSpan(s)
		case s.peer.edge.near == 0 && n.due(s.since+n.cfg.ForgetAfter):
			n.count("bridge-kept")
			n.offerEdge(s.peer)
		}
	}
}

// watchBridge takes the leader that a heartbeat from p names.
func (n *Node) watchBridge(p *peer, leader protocol.ID) {
	for _, s := range [...]*span{&n.toParent, &n.toWitness} {
		if s.peer == p && s.leader != leader {
			n.dropSpan(s)
		}
	}
	if p.broken && leader == p.id && n.toWitness.peer == nil && n.leading() && n.now >= n.witnessPace.next {
		n.retry(&n.witnessPace, n.cfg.Timing.Dial, n.cfg.Timing.Redial)
		n.inquire(targetOf(p.via), func(witness *peer, r *report) {
			if witness != nil && r.leader == leader && n.leading() {
				n.setSpan(&n.toWitness, witness, leader)
			}
		})
	}
}

func (n *Node) dropSpan(s *span) {
	n.rootPace.next = min(n.rootPace.next, n.now+n.cfg.Timing.Heartbeat)
	n.setSpan(s, nil, "")
}

func (n *Node) setSpan(s *span, p *peer, leader protocol.ID) {
	old := s.peer
	if p == old || p != nil && !n.hasRoomFor(p) {
		return
	}
	*s = span{peer: p, leader: leader, since: n.now}
	if p != nil {
		n.count("bridge")
	}
	for _, end := range [...]*peer{p, old} {
		if end != nil && !end.dead {
			end.bridge = end == n.toParent.peer || end == n.toWitness.peer
			n.relink(end)
		}
	}
}
