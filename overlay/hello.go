package overlay

import "fmt"

func (n *Node) sendHello(c *conn) {
	n.do(Send{c.id, &hello{host: n.self, name: n.cfg.Name, network: n.cfg.Network, protocol: n.cfg.Protocol.Name, boot: n.cfg.Seed}})
}

// answerHello greets a peer that dialled. One that was dialled has been greeted.
func (n *Node) answerHello(c *conn) {
	if c.dialled == nil {
		n.sendHello(c)
	}
}

func (n *Node) onHello(c *conn, m *hello) {
	c.hello = m
	if cause := n.objection(c, m); cause != "" {
		n.emit(Event{Type: PeerRefused, Peer: c.peerID, Name: m.name, Cause: cause})
		n.answerHello(c) // so that the peer can name both values too
		n.close(c, false)
		return
	}
	if n.departure != nil {
		n.close(c, false)
		return
	}
	p, known := n.peers.Get(c.peerID)
	if known && p.met && p.boot != m.boot && len(p.conns) > 0 {
		n.challenge(p, c)
		return
	}
	n.admit(c)
}

// objection returns why the sender of m cannot be a peer, or "".
func (n *Node) objection(c *conn, m *hello) string {
	switch {
	case m.host.ID() != c.peerID:
		return "its greeting names another identity than its key does; check what runs there"
	case m.network != n.cfg.Network:
		return fmt.Sprintf("it is in network %q, this node is in %q; start both with the same --network", m.network, n.cfg.Network)
	case m.protocol != n.cfg.Protocol.Name:
		return fmt.Sprintf("it runs protocol %q, this node runs %q; start both with the same --protocol", m.protocol, n.cfg.Protocol.Name)
	}
	return ""
}

// admit opens a connection whose Hello is in order, unless its sender is dead.
func (n *Node) admit(c *conn) {
	m := c.hello
	n.answerHello(c)
	if old, ok := n.peers.Get(c.peerID); ok && old.met && old.host == m.host && old.boot != m.boot {
		// A restart that could not save its incarnation. The obituary corrects it.
		n.bury(old, CauseRestart)
	}
	p := n.peerFor(m.host)
	if p == nil {
		if !n.isDead(m.host) {
			n.close(c, false)
			return
		}
		c.state, c.since = mourned, n.now
		n.do(Send{c.id, n.obituaryOf(m.host)})
		n.finishDial(c, nil)
		return
	}

	c.state, c.peer = open, p
	p.name, p.boot, p.met, p.used, p.redial = m.name, m.boot, true, n.now, backoff{}
	if len(p.conns) == 0 {
		n.resendWill(p)
	}
	p.conns = append(p.conns, c)
	// When both ends dial, the lower ID decides. It keeps the newest connection,
	// since an older one may be dead without its knowing.
	for n.cfg.ID < p.id && len(p.conns) > 1 {
		n.sayBye(p.conns[0])
	}
	n.heardFrom(p)
	n.flushQueue(p)
	if _, lost := n.lost.Get(p.id); lost {
		n.offerEdge(p)
	}
	n.finishDial(c, p)
}

// challenge holds a connection from a second process with p's identity, until
// the first one answers a ping or fails to. A later incarnation is otherwise a
// verdict on the earlier, and a copied data directory would evict its original.
func (n *Node) challenge(p *peer, c *conn) {
	if p.rival != nil || c.dialled != nil {
		n.close(c, false)
		return
	}
	c.state, c.since, p.rival = challenged, n.now, c
	n.wakeAt(n.now + n.cfg.Timing.Dial/2)
	n.send(p, &ping{})
}

// acceptRival concludes that the second process has replaced the first.
func (n *Node) acceptRival(p *peer) {
	c := p.rival
	p.rival = nil
	n.bury(p, CauseRestart)
	n.admit(c)
}

// refuseRival concludes that both processes are running.
func (n *Node) refuseRival(p *peer) {
	c := p.rival
	n.count("clone-refused")
	n.emit(Event{Type: PeerRefused, Peer: p.id, Name: c.hello.name,
		Cause: "a node with its identity is already running; give it a --data-dir of its own"})
	n.do(Send{c.id, &duplicate{}})
	n.close(c, false)
}

// onDuplicate stops a clone. A process that has been a member is the original,
// even if some peer has met the clone first.
func (n *Node) onDuplicate(c *conn) {
	if c.state == greeting && c.dialled != nil && !n.everLinked {
		n.stop(ErrDuplicate)
	}
}
