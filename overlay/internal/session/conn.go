package session

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// A conn is a connection, from Opened until this node is done with it.
type conn[P comparable] struct {
	id     ConnID
	peerID protocol.ID
	// via is the relay that carries it, or "".
	via   protocol.ID
	state connState
	// since is when the connection entered that state.
	since time.Duration
	// dialled is the dial that waits for the peer's Hello, or nil.
	dialled func(dial.Result)
	// hello is the peer's, once it has come.
	hello *wire.Hello
	// peer is set while the connection is open or draining.
	peer       P
	heartbeats wire.Abridger
	// early says that this node's Hello marked the connection as dialled early.
	early bool
	// held are the messages that have come while it is challenged.
	held []wire.Message
}

type connState uint8

const (
	greeting   connState = iota // until the peer's Hello
	challenged                  // until it is known whether the peer is a clone
	open
	draining // this node has said Bye, and reads what the peer had under way
	heldDead // the peer is held dead; only obituaries cross
)

func (c *conn[P]) attached() bool {
	var none P
	return c.peer != none
}

// Opened takes a new connection. dialID is 0 if the peer made it.
func (m *Manager[P]) Opened(id ConnID, peer protocol.ID, dialID DialID) {
	m.OpenedVia(id, peer, "", dialID)
}

// OpenedVia is Opened for a connection that a relay may carry.
func (m *Manager[P]) OpenedVia(id ConnID, peer, via protocol.ID, dialID DialID) {
	c := &conn[P]{id: id, peerID: peer, via: via, since: m.clock.Now(), dialled: m.dials[dialID]}
	delete(m.dials, dialID)
	m.conns.Set(id, c)
	switch {
	case dialID != 0 && c.dialled == nil, // an earlier incarnation's
		peer == m.hello.Host.ID(), m.conns.Len() > maxConns:
		m.close(c, false)
	case dialID != 0:
		m.greet(c)
	}
}

// Received takes a message from a connection.
func (m *Manager[P]) Received(id ConnID, message wire.Message) {
	c, ok := m.conns.Get(id)
	if !ok {
		return
	}
	switch message := message.(type) {
	case *wire.Hello:
		if c.state == greeting {
			m.onHello(c, message)
		}
	case *wire.Duplicate:
		if c.state == greeting && c.dialled != nil {
			m.env.CalledClone()
		}
	case *wire.Bye:
		m.onBye(c)
	default:
		m.onMessage(c, message)
	}
}

func (m *Manager[P]) onMessage(c *conn[P], message wire.Message) {
	switch records, isMembers := message.(*wire.Members); {
	case c.state == greeting:
		m.close(c, false)
	case c.state == challenged:
		c.hold(message)
	case isMembers && (m.leaving || c.state == heldDead):
		m.env.ReceiveMembers(c.hello.Host, records)
	case m.leaving:
		// A node that leaves must not wait for a neighbour that is going too.
		if _, ok := message.(*wire.Leaving); ok {
			m.close(c, false)
		}
	case c.state == heldDead:
		if o, ok := message.(*wire.Obituary); ok {
			m.env.ReceiveObituary(c.hello.Host, o)
		}
	default:
		m.env.Heard(c.peer)
		if whole, ok := c.heartbeats.Restore(message); ok {
			m.deliver(c.peer, whole)
		}
	}
}

// Closed takes the end of a connection on which no Bye has come. reset is as in
// overlay.Closed.
func (m *Manager[P]) Closed(id ConnID, reset bool) {
	c, ok := m.conns.Get(id)
	if !ok {
		return
	}
	p, wasOpen := c.peer, c.state == open
	m.close(c, false)
	if !wasOpen || m.leaving {
		return
	}
	m.env.Interrupted(p)
	switch s := p.Session(); {
	case s.Connected(): // closing one of two connections is no death
	case s.rival != nil:
		m.acceptRival(p)
	default:
		m.Connect(p)
		m.env.Disconnected(p, reset)
	}
}

// close ends c with no conclusion about its peer.
func (m *Manager[P]) close(c *conn[P], abort bool) {
	m.driver.Close(c.id, abort)
	m.conns.Delete(c.id)
	m.detach(c)
	if p, ok := m.env.Peer(c.peerID); ok && p.Session().rival == c {
		p.Session().rival = nil
	}
	m.finishDial(c, dial.Result{})
}

func (m *Manager[P]) detach(c *conn[P]) {
	if !c.attached() {
		return
	}
	p, s := c.peer, c.peer.Session()
	s.conns = slices.DeleteFunc(s.conns, func(other *conn[P]) bool { return other == c })
	if c.state == draining {
		s.draining--
	}
	var none P
	c.peer = none
	if c.state == open && !s.Connected() {
		m.env.Detached(p)
	}
}

// sayBye closes c without losing a message either way: this node stops writing,
// and the peer closes once it has written what it had.
func (m *Manager[P]) sayBye(c *conn[P]) {
	p := c.peer
	m.driver.Write(c.id, &wire.Bye{})
	m.detach(c)
	c.state, c.since, c.peer = draining, m.clock.Now(), p
	p.Session().draining++
}

func (m *Manager[P]) onBye(c *conn[P]) {
	p, attached := c.peer, c.attached()
	m.close(c, false)
	if attached && p.Linked() && !m.leaving {
		m.Connect(p)
	}
}

// Tick closes the connections that have waited too long in a passing state.
func (m *Manager[P]) Tick() {
	for _, c := range m.conns.Values() {
		if c.state == open || !m.IsOpen(c.id) {
			continue
		}
		switch c.state {
		case challenged:
			if p, ok := m.env.Peer(c.peerID); !ok || p.Session().rival != c {
				m.close(c, false)
			} else if m.clock.Due(c.since + m.clock.Dial/2) {
				m.acceptRival(p)
			}
		case heldDead:
			// A peer that is leaving takes this close as the end of the repair.
			if m.isIdle(c.since, m.clock.Heartbeat/2) {
				m.close(c, false)
			}
		default:
			if m.clock.Due(c.since + m.clock.Dial) {
				m.close(c, true)
			}
		}
	}
}

// IsOpen reports that neither end has closed the connection.
func (m *Manager[P]) IsOpen(id ConnID) bool {
	_, ok := m.conns.Get(id)
	return ok
}
