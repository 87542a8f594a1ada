package overlay

import (
	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/detector"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/link"
)

// Each function here takes something that one part has found out, and tells the
// others in order.

// connected follows a new connection to p. only says that it has no other.
func (n *Node) connected(p *peer, only bool) {
	n.introduceAddresses(p)
	if only {
		n.wills.Resend(p)
	}
	n.heardFrom(p)
	n.sessions.Flush(p)
	n.edges.Connected(p)
	n.tempLinks.Connected(p)
	n.relaying.connected(p)
}

// heardFrom follows a message straight from p.
func (n *Node) heardFrom(p *peer) {
	if !p.Connected() {
		return // it is the last of a connection that is closing
	}
	if mended := n.detector.Heard(p); mended || p.link.State() == link.Down {
		n.links.Refresh(p)
	}
}

// interrupted follows a connection that broke. Anything under way on it is lost.
func (n *Node) interrupted(p *peer) {
	if p.Linked() && !p.Connected() {
		p.route.LinkLost() // before the redial, which would look for a relay
	}
	n.wills.Resend(p)
	if p.Up() {
		n.listLink(p)
		n.traffic.LinkUp(p.host.ID())
	}
	n.tempLinks.Interrupted(p)
}

// disconnected follows the loss of p's last connection, the first sign of a crash.
func (n *Node) disconnected(p *peer, reset bool) {
	n.relaying.lost(p, reset)
	// A relay that dies ends its circuits in the same way as their far ends would.
	n.detector.Disconnected(p, reset || p.route.Relayed())
	n.tempLinks.Dial(n.tempLinks.Plan(p))
}

// unreached follows a failed dial to a peer that has no connection.
func (n *Node) unreached(p *peer, why dial.Result) {
	linked := p.Linked()
	if !linked {
		n.sessions.Discard(p)
	}
	n.detector.Unreached(p, why)
	if !linked {
		n.inquiries.Fail(p.host)
		n.healer.Unreachable(p.host)
	}
}

// linkBroke follows a witness's word that p is alive. The witness carries its
// messages from now on.
func (n *Node) linkBroke(p *peer) {
	n.sessions.Abort(p)
	n.wills.Resend(p)
	n.links.Review(p)
	n.sessions.Flush(p)
}

// linkChanged follows a link that has come up, broken or gone down.
func (n *Node) linkChanged(p *peer, state link.State, kinds link.Kinds) {
	id := p.host.ID()
	event := Event{Type: LinkDown, Peer: id, Name: n.peerName(p), Kinds: kindList(kinds)}
	switch state {
	case link.Up:
		event.Type, n.everLinked = LinkUp, true
		if !n.tempLinks.Promote(p) {
			n.traffic.LinkUp(id)
		}
		if kinds.Has(link.Healing) {
			n.traffic.Expedite(id)
		}
		if kinds.Has(link.Base) {
			n.relaying.baseEdgeUp(p)
		}
	case link.Broken:
		event.Type = LinkBroken
		n.traffic.LinkDown(id)
	case link.Down:
		if kinds != link.Healing || !n.tempLinks.Retain(p) {
			n.traffic.LinkDown(id)
		}
	}
	n.listLink(p)
	n.out.emit(event)
}

// hostDied follows the verdict on p, which is final for that incarnation.
func (n *Node) hostDied(p *peer, cause detector.Cause) {
	if p.session.Ended() {
		return
	}
	n.roster.Bury(p)
	if cause == detector.Left {
		n.sessions.EndAfterRepair(p)
	} else {
		// After a restart, the transport's connection may be the successor's too.
		n.sessions.End(p, cause != detector.Restart)
	}

	death, early := healing.Death{Host: p.host}, n.tempLinks.Plan(p)
	if p.Linked() {
		death.Will = p.wills.Theirs()
		n.out.Count("verdict-" + string(cause))
		n.out.emit(n.deathEvent(p, cause))
		n.links.Drop(p)
		n.listVerdict(p, cause)
	}
	if number, established := n.edges.Buried(p); established {
		death.Edge = number
		n.repair.SetUnderWay(true)
	}
	n.healer.Dead(death)
	n.detector.Buried(p)
	n.inquiries.Fail(p.host)
	n.partition.Buried(p.host.ID())
	n.relaying.buried(p)
	n.tempLinks.Dial(early)
}

func (n *Node) deathEvent(p *peer, cause detector.Cause) Event {
	if cause == detector.Left {
		return Event{Type: PeerLeft, Peer: p.host.ID(), Name: n.peerName(p)}
	}
	return Event{Type: PeerDead, Peer: p.host.ID(), Name: n.peerName(p), Cause: string(cause)}
}

// stalled follows a pause of this node's own. A peer that hung up meanwhile may have
// evicted it, and its witnesses may have stalled too, as on a shared host. So each
// suspect gets a fresh redial in which to say so.
func (n *Node) stalled() {
	n.out.Count("own-stall")
	for _, p := range n.roster.Peers() {
		if p.health.Suspected() {
			n.sessions.ResetBackoff(p)
			n.detector.Stalled(p)
		}
	}
}

// metCopy follows word of another process with this node's identity. It stops this
// one only if it has never been a member. One that has is the original, even if some
// peer has met the copy first.
func (n *Node) metCopy() {
	if !n.everLinked {
		n.out.stop(ErrDuplicate)
	}
}
