package overlay

import (
	"slices"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/protocol"
)

// An edge is this node's end of a base edge. It needs no handshake of its own:
// one end lists it in its will, the other takes it up, and it is established
// once each holds the other's will with the edge in it.
type edge struct {
	// near numbers this end, and is 0 if there is no edge. far numbers the other,
	// and is 0 until the peer's will gives it.
	near, far uint64
	// standIn is the place that stood for the edge while it was dead.
	standIn uint64
}

// edges are the base edges that are not up.
type edges struct {
	declared []*declaredEdge
	lost     ordered.Table[protocol.ID, *lostEdge]
	// forgotten counts the dead base edges that are no longer redialled. The far
	// ends of the latest are kept by ID alone, in case they come back unasked.
	forgotten       int
	latelyForgotten []protocol.ID
}

// An attempt is a dial that is repeated until it succeeds.
type attempt struct {
	Target
	backoff
	dialing bool
	// tried says that a dial has ended. Waiting for an absent peer is no set-up.
	tried bool
}

// A declaredEdge is a --peer. It belongs to whichever node has that address.
type declaredEdge struct {
	attempt
	// found is the node that last had it.
	found protocol.ID
}

// A lostEdge is a base edge whose far end is dead.
type lostEdge struct {
	attempt
	name  string
	since time.Duration
}

func (n *Node) newNumber() uint64 {
	n.lastNumber++
	return n.lastNumber
}

func (n *Node) restoreEdges(saved State) {
	for _, target := range n.cfg.Peers {
		n.declare(target)
	}
	n.forgotten = saved.Forgotten
	for _, e := range saved.Edges {
		if e.Peer != n.cfg.ID {
			n.lost.Set(e.Peer, &lostEdge{attempt: attempt{Target: Target{e.Peer, e.Addrs}}, name: e.Name, since: n.now - e.DeadFor})
		}
	}
	if n.lost.Len() > 0 {
		n.healer.Returned(n.lost.Keys())
	}
}

func (n *Node) declare(target Target) {
	n.declared = append(n.declared, &declaredEdge{attempt: attempt{Target: target}, found: target.Peer})
}

// offerEdge claims a base edge to p.
func (n *Node) offerEdge(p *peer) {
	if p.edge.near == 0 && n.hasRoomFor(p) {
		p.edge = edge{near: n.newNumber(), standIn: n.healer.StandIn(p.id)}
		n.relink(p)
	}
}

// followEdge takes up the base edge in p's will, or drops one that has left it.
func (n *Node) followEdge(p *peer) {
	if p.edge.far != 0 && p.theirs.Near != p.edge.far {
		n.dropEdge(p.id)
	}
	if p.theirs.Near == 0 || p.theirs.Near == p.revoked || p.edge.far != 0 {
		return
	}
	n.offerEdge(p)
	p.edge.far = p.theirs.Near
	n.lost.Delete(p.id)
	if i := slices.Index(n.latelyForgotten, p.id); i >= 0 {
		n.latelyForgotten = slices.Delete(n.latelyForgotten, i, i+1)
		n.forgotten--
	}
	n.healer.EdgeUp(healing.Edge{Number: p.edge.near, Peer: p.host, StandIn: p.theirs.StandIn})
	n.do(Save{})
}

// loseEdge starts to redial a base edge whose far end has died. The first dial
// waits, to keep out of the repair's way: a peer that restarts dials by itself.
func (n *Node) loseEdge(p *peer) {
	e := &lostEdge{attempt: attempt{Target: targetOf(p.host), tried: true}, name: p.name, since: n.now}
	n.retry(&e.backoff, n.cfg.Timing.Heartbeat, n.cfg.Timing.Redial)
	n.lost.Set(p.id, e)
	for _, d := range n.declared {
		if d.found == p.id {
			d.backoff = e.backoff
		}
	}
	n.do(Save{})
}

func (n *Node) hasEdgeTo(id protocol.ID) bool {
	p, ok := n.peers.Get(id)
	return ok && p.edge.near != 0
}

func (n *Node) tickEdges() {
	for _, d := range n.declared {
		if d.found == n.cfg.ID || n.hasEdgeTo(d.found) {
			d.tried = true
			continue
		}
		n.try(&d.attempt, n.cfg.Timing.Redial, func(id protocol.ID) { d.found = id })
	}
	n.forgetEdges()
	for _, e := range n.lost.Values() {
		if n.hasEdgeTo(e.Peer) {
			e.tried = true
			continue
		}
		// The longer a peer has been dead, the less it costs to keep asking.
		longest := min(max((n.now-e.since)/30, n.cfg.Timing.Redial), 30*n.cfg.Timing.Redial)
		n.try(&e.attempt, longest, func(protocol.ID) {})
	}
}

// try dials a if its time has come, and offers a base edge to whoever answers.
func (n *Node) try(a *attempt, longest time.Duration, found func(protocol.ID)) {
	if a.dialing || !n.due(a.next) {
		return
	}
	a.dialing = true
	n.retry(&a.backoff, n.cfg.Timing.Heartbeat/10, longest)
	n.reach(a.Target, func(p *peer, failure DialFailed) {
		a.dialing, a.tried = false, true
		switch {
		case p != nil:
			found(p.id)
			n.offerEdge(p)
		case failure.Self:
			found(n.cfg.ID)
		default:
			n.wakeAt(a.next)
		}
	})
}

// forgetEdges gives up on the dead base edges that are too old, or too many.
func (n *Node) forgetEdges() {
	for n.lost.Len() > 0 {
		oldest := n.lost.Values()[0]
		for _, e := range n.lost.Values() {
			if e.since < oldest.since {
				oldest = e
			}
		}
		keep := n.cfg.ForgetAfter
		if n.lost.Len() > maxLostEdges {
			keep = min(keep, 150*n.cfg.Timing.Redial)
		}
		if n.lost.Len() <= protocol.MaxLinks && !n.due(oldest.since+keep) {
			return
		}
		n.forgetEdge(oldest.Peer)
	}
}

func (n *Node) forgetEdge(id protocol.ID) {
	n.count("edge-forgotten")
	n.lost.Delete(id)
	n.forgotten++
	if n.latelyForgotten = append(n.latelyForgotten, id); len(n.latelyForgotten) > maxLostEdges {
		n.healer.EdgeForgotten(n.latelyForgotten[0])
		n.latelyForgotten = n.latelyForgotten[1:]
	}
	n.do(Save{})
}
