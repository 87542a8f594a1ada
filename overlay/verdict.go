package overlay

import (
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// causeLeft is a death that the peer announced itself.
const causeLeft = "left"

// isDead reports whether this node has a verdict on host, or knows its successor.
func (n *Node) isDead(host protocol.Host) bool {
	id := host.ID()
	if id == n.cfg.ID {
		return host != n.self
	}
	if p, ok := n.peers.Get(id); ok {
		return p.host != host && p.host.Incarnation() >= host.Incarnation()
	}
	return host.Incarnation() <= n.verdicts.Get(id)
}

// bury gives the verdict on p. It is final for that incarnation.
func (n *Node) bury(p *peer, cause string) {
	if p.dead {
		return
	}
	p.dead = true
	n.peers.Delete(p.id)
	n.verdicts.Set(p.id, p.host.Incarnation(), maxVerdicts)

	for _, c := range n.conns.Values() {
		switch {
		case c.peer != p:
		case cause == causeLeft:
			n.detach(c)
			c.state, c.since = mourned, n.now
			n.wakeAt(n.now + n.cfg.Timing.Heartbeat/2)
		default:
			// After a restart, the transport's connection may be the successor's too.
			n.close(c, cause != CauseRestart)
		}
	}

	if p.linked {
		n.count("verdict-" + cause)
		if cause == causeLeft {
			n.emit(Event{Type: PeerLeft, Peer: p.id, Name: p.name})
		} else {
			n.emit(Event{Type: PeerDead, Peer: p.id, Name: p.name, Cause: cause})
		}
		n.announce(p, "")
		n.linkCount--
		n.willStale = true
	}
	death := healing.Death{Host: p.host}
	if p.linked {
		death.Will = p.knownWill()
	}
	if p.edge.far != 0 {
		death.Edge = p.edge.near
		n.loseEdge(p)
		n.setRepairing(true)
	}
	p.linked = false
	n.healer.Dead(death)
	n.testify(p, false)
	n.failInquiries(p)
	n.forgetLeader(p.id)
}

// obituaryOf returns the notice for a host that this node holds dead. It names
// the latest incarnation known, in case the host has lost count.
func (n *Node) obituaryOf(host protocol.Host) *obituary {
	n.count("obituary")
	latest := max(host.Incarnation(), n.verdicts.Get(host.ID()))
	if p, ok := n.peers.Get(host.ID()); ok {
		latest = max(latest, p.host.Incarnation())
	}
	return &obituary{incarnation: latest, links: n.liveLinks()}
}

// sendObituary dials a dead host. If it answers, its Hello earns it the notice.
func (n *Node) sendObituary(host protocol.Host) {
	if host.ID() != n.cfg.ID && !slices.Contains(n.notifying, host) {
		n.notifying = append(n.notifying, host)
		n.reach(targetOf(host), func(*peer, DialFailed) {
			n.notifying = slices.DeleteFunc(n.notifying, func(h protocol.Host) bool { return h == host })
		})
	}
}

func (n *Node) liveLinks() int {
	live := 0
	for _, p := range n.peers.Values() {
		if p.shown == Up && p.suspicion == nil {
			live++
		}
	}
	return live
}

// maxLeap bounds how far an obituary can move an incarnation, so that no single
// message can use up an identity's numbers.
const maxLeap = 1 << 20

// onObituary has this node return, since the sender has already healed around
// it. If each holds the other dead, each has sent a notice, and only the one
// with fewer links yields: otherwise a node that was cut off would evict the
// healthy ones when it came back.
func (n *Node) onObituary(sender protocol.Host, m *obituary) {
	if m.incarnation < n.self.Incarnation() || m.incarnation-n.self.Incarnation() > maxLeap {
		return
	}
	if links := n.liveLinks(); n.isDead(sender) && (links > m.links || links == m.links && n.cfg.ID < sender.ID()) {
		n.count("obituary-outranked")
		return
	}
	n.successor = &successor{after: m.incarnation, cause: CauseHeldDead}
}
