package session

// Arriving takes word that part of a message has come on a connection. On a slow link
// that is all the sign of life there is, since heartbeats wait behind the message.
func (m *Manager[P]) Arriving(id ConnID) {
	if c, ok := m.conns.Get(id); ok && c.state == open && !m.leaving {
		m.env.Heard(c.peer)
	}
}
