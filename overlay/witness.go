package overlay

import (
	"slices"

	"github.com/healnode/healnode/protocol"
)

// sendTo sends m to a host that need not be a peer yet, unless it is dead.
func (n *Node) sendTo(host protocol.Host, m Message) {
	if p := n.peerFor(host); p != nil {
		n.send(p, m)
	}
}

// onSummons gives this node's word on a suspect. It vouches only for one that
// answers a fresh ping: a recent heartbeat may have been the last.
func (n *Node) onSummons(summoner *peer, suspect protocol.Host) {
	p := n.peerFor(suspect)
	if p == nil || p == summoner || p.broken || p.suspicion != nil || n.isQuiet(p) {
		n.send(summoner, &testimony{suspect: suspect})
		return
	}
	if len(p.summoners) < maxSummoners && !slices.Contains(p.summoners, summoner.host) {
		p.summoners = append(p.summoners, summoner.host)
	}
	n.send(p, &ping{})
}

// testify answers those that have asked about p.
func (n *Node) testify(p *peer, alive bool) {
	summoners := p.summoners
	p.summoners = nil
	for _, summoner := range summoners {
		n.sendTo(summoner, &testimony{suspect: p.host, alive: alive})
	}
}

// relayThrough asks a witness to carry m around a broken link.
func (n *Node) relayThrough(witness, to protocol.Host, m Message) {
	if _, nested := m.(*relay); nested {
		return
	}
	if w := n.peerFor(witness); w != nil && !w.relayed() {
		n.send(w, &relay{from: n.self, to: to, content: m, boot: n.cfg.Seed})
	}
}

func (n *Node) onRelay(carrier *peer, m *relay) {
	switch {
	case m.from == carrier.host && m.to.ID() != n.cfg.ID:
		n.count("relayed")
		n.sendTo(m.to, m)
	case m.to != n.self:
	case n.isDead(m.from):
		if o, ok := m.content.(*obituary); ok {
			n.onObituary(m.from, o)
		} else {
			n.relayThrough(carrier.host, m.from, n.obituaryOf(m.from))
		}
	default:
		p := n.peerFor(m.from)
		if p == nil {
			return
		}
		if p.met && p.boot != m.boot {
			// A restart that could not save its incarnation. Its numbers start over,
			// and its will would read as the removal of every base edge.
			if len(p.conns) == 0 {
				n.bury(p, CauseRestart)
				n.relayThrough(carrier.host, m.from, n.obituaryOf(m.from))
			}
			return
		}
		if len(p.conns) == 0 {
			p.via = carrier.host
		}
		if p.broken {
			p.heard, p.suspicion = n.now, nil
		}
		n.onMessage(p, m.content, false)
	}
}
