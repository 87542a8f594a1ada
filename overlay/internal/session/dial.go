package session

import (
	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
)

// Reach implements dial.Reacher.
func (m *Manager[P]) Reach(target dial.Target, done func(dial.Result)) {
	p, known := m.env.Peer(target.Peer)
	switch {
	case known && p.Session().Connected():
		done(dial.Result{Host: p.Host()})
	case len(m.dials) >= maxConns:
		done(dial.Result{})
	default:
		m.dials[m.driver.Dial(target)] = done
	}
}

// Connect dials p, unless that is done or under way.
func (m *Manager[P]) Connect(p P) {
	s := p.Session()
	if s.dialing || s.Connected() || s.ended {
		return
	}
	s.dialing = true
	m.dials[m.driver.Dial(dial.To(p.Host()))] = func(result dial.Result) {
		s.dialing, s.wantsEarly = false, false
		if !s.ended && !s.Connected() {
			m.unreached(p, result)
		}
	}
}

func (m *Manager[P]) unreached(p P, why dial.Result) {
	m.clock.RetryDial(&p.Session().redial)
	m.env.Unreached(p, why)
}

// KeepConnected is the tick of a linked peer: it redials, with a backoff.
func (m *Manager[P]) KeepConnected(p P) {
	if s := p.Session(); !s.Connected() && !s.dialing && m.clock.Due(s.redial.Next()) {
		m.Connect(p)
	}
}

// ResetBackoff lets the next tick redial p.
func (m *Manager[P]) ResetBackoff(p P) { p.Session().redial = clock.Backoff{} }

// DialFailed takes the driver's answer to a dial that made no connection.
func (m *Manager[P]) DialFailed(id DialID, why dial.Result) {
	done := m.dials[id]
	delete(m.dials, id)
	if done != nil && !m.leaving {
		done(why)
	}
}

// finishDial tells whoever dialled c how that ended.
func (m *Manager[P]) finishDial(c *conn[P], result dial.Result) {
	if done := c.dialled; done != nil {
		c.dialled = nil
		if !m.leaving {
			done(result)
		}
	}
}
