package session

import (
	"fmt"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/wire"
)

// answerHello greets a peer that dialled. One that was dialled has been greeted.
func (m *Manager[P]) answerHello(c *conn[P]) {
	if c.dialled == nil {
		m.driver.Write(c.id, m.hello)
	}
}

func (m *Manager[P]) onHello(c *conn[P], hello *wire.Hello) {
	c.hello = hello
	if cause := m.objection(c); cause != "" {
		m.env.Refused(c.peerID, hello.Name, cause)
		m.answerHello(c) // so that the peer can name both values too
		m.close(c, false)
		return
	}
	switch p, known := m.env.Peer(c.peerID); {
	case m.leaving:
		m.close(c, false)
	case known && p.Session().Connected() && p.Session().hello.Boot != hello.Boot:
		m.challenge(p, c)
	default:
		m.admit(c)
	}
}

// objection returns why the far end of c cannot be a peer, or "".
func (m *Manager[P]) objection(c *conn[P]) string {
	switch theirs, ours := c.hello, m.hello; {
	case theirs.Host.ID() != c.peerID:
		return "its greeting names another identity than its key does; check what runs there"
	case theirs.Network != ours.Network:
		return fmt.Sprintf("it is in network %q, this node is in %q; start both with the same --network", theirs.Network, ours.Network)
	case theirs.Protocol != ours.Protocol:
		return fmt.Sprintf("it runs protocol %q, this node runs %q; start both with the same --protocol", theirs.Protocol, ours.Protocol)
	}
	return ""
}

// admit opens a connection whose Hello is in order, unless its sender is dead.
func (m *Manager[P]) admit(c *conn[P]) {
	hello := c.hello
	m.answerHello(c)
	if old, ok := m.env.Peer(c.peerID); ok && old.Host() == hello.Host {
		if met := old.Session().hello; met != nil && met.Boot != hello.Boot {
			// A restart that could not save its incarnation. The obituary corrects it.
			m.env.Restarted(old)
		}
	}
	switch p, ok := m.env.PeerFor(hello.Host); {
	case ok:
		m.attach(c, p)
		m.finishDial(c, dial.Result{Host: p.Host()})
	case m.env.IsDead(hello.Host):
		c.state, c.since = heldDead, m.clock.Now()
		m.driver.Write(c.id, m.env.ObituaryOf(hello.Host))
		m.finishDial(c, dial.Result{})
	default:
		m.close(c, false)
	}
}

func (m *Manager[P]) attach(c *conn[P], p P) {
	s := p.Session()
	only := !s.Connected()
	c.state, c.peer = open, p
	s.hello, s.used, s.redial = c.hello, m.clock.Now(), clock.Backoff{}
	m.insert(s, c)
	// When both ends dial, the lower ID decides. It keeps the newest connection,
	// since an older one may be dead without its knowing.
	for m.hello.Host.ID() < c.peerID && len(s.conns) > 1 {
		m.sayBye(s.conns[0])
	}
	m.env.Connected(p, only)
}

// challenge holds a connection from a second process with p's identity, until
// the first one answers a ping or fails to. A later incarnation is otherwise a
// verdict on the earlier, and a copied data directory would evict its original.
func (m *Manager[P]) challenge(p P, c *conn[P]) {
	s := p.Session()
	if s.rival != nil || c.dialled != nil {
		m.close(c, false)
		return
	}
	c.state, c.since, s.rival = challenged, m.clock.Now(), c
	m.clock.WakeAt(c.since + m.clock.Dial/2)
	m.Send(p, &wire.Ping{})
}

// acceptRival concludes that the second process has replaced the first.
func (m *Manager[P]) acceptRival(p P) {
	s := p.Session()
	c := s.rival
	s.rival = nil
	m.env.Restarted(p)
	m.admit(c)
	m.deliverHeld(c)
}

// Pong takes p's answer to a ping. If a second process claims p's identity, both
// are running, and the second is told to stop.
func (m *Manager[P]) Pong(p P) {
	c := p.Session().rival
	if c == nil {
		return
	}
	m.env.Count("clone-refused")
	m.env.Refused(c.peerID, c.hello.Name, "a node with its identity is already running; give it a --data-dir of its own")
	m.driver.Write(c.id, &wire.Duplicate{})
	m.close(c, false)
}
