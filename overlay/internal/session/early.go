package session

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/wire"
)

// An early dial is one that a repair is about to need. Its Hello says so, and messages
// follow that Hello without waiting a round trip for the peer's. They are lost if the
// peer then turns the connection down, which to the caller is a failed dial.

// DialEarly is Connect for an early dial. A connection that is already there is kept
// from falling idle.
func (m *Manager[P]) DialEarly(p P) {
	m.Touch(p)
	if s := p.Session(); !s.Connected() {
		s.wantsEarly = true
		m.Connect(p)
	}
}

// Early reports a connection that either end has dialled early.
func (s *Session[P]) Early() bool {
	return slices.ContainsFunc(s.conns, func(c *conn[P]) bool { return c.early || c.hello.Early })
}

// greet sends the first Hello on a connection that this node has dialled.
func (m *Manager[P]) greet(c *conn[P]) {
	p, ok := m.env.Peer(c.peerID)
	if !ok || !p.Session().wantsEarly {
		m.driver.Write(c.id, m.hello)
		return
	}
	s, hello := p.Session(), *m.hello
	hello.Early, c.early, s.wantsEarly, s.greeting = true, true, false, c
	m.driver.Write(c.id, &hello)
	m.Flush(p)
}

// writeBehindHello sends a message on an early connection whose peer has yet to say
// Hello, unless the message needs a feature.
func (m *Manager[P]) writeBehindHello(s *Session[P], message wire.Message) bool {
	c := s.greeting
	if c == nil || c.state != greeting || !m.IsOpen(c.id) || !c.hello.Understands(message) {
		return false
	}
	m.driver.Write(c.id, c.heartbeats.Abridge(message))
	return true
}

// hold keeps a message that came behind the Hello of a process which may be a clone.
func (c *conn[P]) hold(message wire.Message) {
	if len(c.held) < maxQueue {
		c.held = append(c.held, message)
	}
}

// deliverHeld follows the admission of a connection that was challenged.
func (m *Manager[P]) deliverHeld(c *conn[P]) {
	held := c.held
	c.held = nil
	for _, message := range held {
		m.Received(c.id, message)
	}
}
