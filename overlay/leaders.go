package overlay

import (
	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/protocol"
)

// leaders is what a leader knows of the others, when the overlay is in pieces.
// Sorted by ID they form a binary heap. The lowest is its root: every other one
// follows it, and hears from it who its heap parent is. So k pieces cost k
// inquiries a round, and when the root dies the next lowest takes over.
type leaders struct {
	// root is the lower leader that this one follows, or zero.
	root protocol.Host
	// rootPace paces the inquiries to it.
	rootPace   backoff
	askingRoot bool
	// followers are the other leaders, for as long as this one is the root.
	followers ordered.Table[protocol.ID, protocol.Host]
}

func (n *Node) isRoot() bool { return n.leading() && n.root.IsZero() }

// standing fills in a leader's part of a report to p.
func (n *Node) standing(r *report, p *peer) {
	switch {
	case n.isRoot():
		r.root = n.self
		// A follower at index i has rank i+1, so its parent has rank i/2.
		if i, found := n.followers.Rank(p.id); found && i < 2 {
			r.parent = n.self
		} else if found {
			r.parent = n.followers.Values()[i/2-1]
		}
	case n.leading():
		r.root = n.root
	}
}

// noteLeader acts on what a peer has said of its own standing.
func (n *Node) noteLeader(p *peer, r *report) {
	if r.root.IsZero() || !n.leading() {
		n.forgetLeader(p.id)
		return
	}
	if p.host == n.root && r.root != p.host {
		n.root = protocol.Host{}
	}
	lowest := n.cfg.ID
	if !n.root.IsZero() {
		lowest = n.root.ID()
	}

	switch {
	case r.root == p.host && p.id <= lowest:
		n.follow(p.host, r.parent)
	case r.root.ID() < lowest:
		// Only its own word will do, since it may have died or stepped down.
		n.askRoot(r.root)
	case n.isRoot() && p.id > n.cfg.ID:
		if _, known := n.followers.Get(p.id); known || n.followers.Len() < maxFound {
			n.followers.Set(p.id, p.host)
			n.searchPace.next = min(n.searchPace.next, n.now+8*n.cfg.Timing.Heartbeat)
		}
	}
}

func (n *Node) follow(root, parent protocol.Host) {
	if root != n.root {
		n.leaders = leaders{root: root, askingRoot: n.askingRoot}
		if !parent.IsZero() {
			n.paceRoot()
		}
		n.wakeAt(n.now)
	}
	if !parent.IsZero() && parent.ID() < n.cfg.ID {
		if n.isDead(parent) {
			// The root still hears from it, so it may have lost count of its incarnations.
			n.sendObituary(parent)
		}
		n.setSpan(&n.toParent, n.peerFor(parent), parent.ID())
	}
}

func (n *Node) paceRoot() { n.retry(&n.rootPace, 2*n.cfg.Timing.Heartbeat, 8*n.cfg.Timing.Heartbeat) }

func (n *Node) tickLeaders() {
	if !n.root.IsZero() && !n.askingRoot && n.due(n.rootPace.next) {
		n.paceRoot()
		n.askRoot(n.root)
	}
}

func (n *Node) askRoot(host protocol.Host) {
	if n.askingRoot {
		return
	}
	n.askingRoot = true
	n.inquire(targetOf(host), func(p *peer, _ *report) {
		n.askingRoot = false
		if p == nil {
			n.forgetLeader(host.ID())
		}
	})
}

func (n *Node) forgetLeader(id protocol.ID) {
	n.followers.Delete(id)
	if n.root.ID() == id {
		n.root = protocol.Host{}
	}
}

// abdicate ends this node's time as a leader, and tells the root so.
func (n *Node) abdicate() {
	root := n.root
	n.leaders = leaders{askingRoot: n.askingRoot}
	n.setSpan(&n.toParent, nil, "")
	n.setSpan(&n.toWitness, nil, "")
	if !root.IsZero() {
		n.sendTo(root, &report{leader: n.label.leader, member: n.admits(root.ID())})
	}
}
