package session

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/dial"
)

// Touch counts as use of the session, which puts off its release.
func (m *Manager[P]) Touch(p P) { p.Session().used = m.clock.Now() }

// Idle reports that a session which is no link has had no use for long enough. With
// brief, that is a heartbeat and a half at most.
func (m *Manager[P]) Idle(p P, brief bool) bool {
	linger := m.clock.Dial / 2
	if brief {
		linger = min(linger, m.clock.Heartbeat*3/2)
	}
	s := p.Session()
	return !s.dialing && s.rival == nil && m.isIdle(s.used, linger)
}

// isIdle reports whether a connection that is no link, last used at the given
// time, may close. It outlasts a repair: until the new links are all up, it may
// be the only path.
func (m *Manager[P]) isIdle(used, linger time.Duration) bool {
	latest := used + 4*m.clock.Silence
	repairing, repaired := m.env.Repair()
	if repairing {
		return m.clock.Due(latest)
	}
	return m.clock.Due(min(max(used, repaired)+linger, latest))
}

// Release says Bye on p's connections. It is called at each tick, until the peer
// has closed them all and the session has ended.
func (m *Manager[P]) Release(p P) (ended bool) {
	s := p.Session()
	for s.Connected() {
		m.sayBye(s.conns[0])
	}
	s.ended = s.draining == 0
	return s.ended
}

// Abort drops p's connections, which no longer work. The session goes on.
func (m *Manager[P]) Abort(p P) {
	for s := p.Session(); s.Connected(); {
		m.close(s.conns[0], true)
	}
}

// GiveUp is Abort, and then does as after a dial that has timed out.
func (m *Manager[P]) GiveUp(p P) {
	m.Abort(p)
	m.unreached(p, dial.Result{})
}

// End closes the session of a dead peer. With abort, the transport's connection
// beneath goes too.
func (m *Manager[P]) End(p P, abort bool) {
	p.Session().ended = true
	for _, c := range m.conns.Values() {
		if c.peer == p {
			m.close(c, abort)
		}
	}
}

// EndAfterRepair ends the session of a peer that is leaving. Its connections stay
// open until the repair is over, since closing them lets the peer exit.
func (m *Manager[P]) EndAfterRepair(p P) {
	p.Session().ended = true
	for _, c := range m.conns.Values() {
		if c.peer == p {
			m.detach(c)
			c.state, c.since = heldDead, m.clock.Now()
			m.clock.WakeAt(c.since + m.clock.Heartbeat/2)
		}
	}
}

// Conns returns the connections on which p is written to.
func (s *Session[P]) Conns() []ConnID {
	ids := make([]ConnID, len(s.conns))
	for i, c := range s.conns {
		ids[i] = c.id
	}
	return ids
}

// Leave closes the connections that belong to no session, and from now on ignores
// whatever happens on the others.
func (m *Manager[P]) Leave() {
	m.leaving = true
	for _, c := range m.conns.Values() {
		if !c.attached() {
			m.close(c, false)
		}
	}
}

// CloseAll ends the incarnation. The Manager is of no use afterwards.
func (m *Manager[P]) CloseAll() {
	for _, c := range m.conns.Values() {
		m.driver.Close(c.id, false)
	}
}
