package session

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/protocol"
)

// Via returns the relay that carries the connection which is written on, or "".
func (s *Session[P]) Via() protocol.ID {
	if !s.Connected() {
		return ""
	}
	return s.conns[len(s.conns)-1].via
}

// Direct reports a connection that no relay carries.
func (s *Session[P]) Direct() bool {
	return slices.ContainsFunc(s.conns, func(c *conn[P]) bool { return c.via == "" })
}

// Waiting reports that messages wait for a way to the peer, or that a repair is about to send some.
func (s *Session[P]) Waiting() bool { return len(s.queue) > 0 || s.wantsEarly }

// Await takes on a dial that the caller has made, unless it is awaited already. done
// may be nil.
func (m *Manager[P]) Await(id DialID, done func(dial.Result)) {
	if done == nil {
		done = func(dial.Result) {}
	}
	if m.dials[id] == nil {
		m.dials[id] = done
	}
}

// insert adds a connection as the one to write on. But a relayed one does not displace
// a direct one that is about as new, which may only have won the same race. An older one
// may be dead, and the reason for the relay.
func (m *Manager[P]) insert(s *Session[P], c *conn[P]) {
	at := len(s.conns)
	if c.via != "" && at > 0 && s.Via() == "" && m.clock.Now() < s.conns[at-1].since+m.clock.Dial {
		at--
	}
	s.conns = slices.Insert(s.conns, at, c)
}
