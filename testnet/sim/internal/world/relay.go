package world

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// This file is libp2p's circuit relay v2 and hole punching, by what they do. A circuit
// needs a reservation, which needs a direct connection. It takes two hops each way, and
// ends with the relay, or with either end's connection to it.

// Access is the table of who can dial whom. It says nothing of connections that are open.
type Access interface {
	// CanDial reports whether a dial gets through. If not, Rejects reports whether a
	// firewall answers it with a reset, and otherwise it hangs.
	CanDial(from, to int) bool
	Rejects(from, to int) bool
	// CanPunch reports whether the two get through when they dial at the same moment.
	CanPunch(a, b int) bool
}

func (w *World) canDial(from, to *machine) bool {
	return w.cfg.Access == nil || w.cfg.Access.CanDial(from.index, to.index)
}

func (w *World) rejectsDial(from, to *machine) bool {
	return w.rejected[route{from.index, to.index}] || !w.canDial(from, to) && w.cfg.Access.Rejects(from.index, to.index)
}

func (w *World) machineOf(id protocol.ID) *machine { return w.machines[Index(string(id))] }

// roundTrips returns the time of so many between two machines.
func (w *World) roundTrips(count int, a, b *machine) time.Duration {
	return time.Duration(count) * (w.delay(a, b) + w.delay(b, a))
}

// talks reports that two processes run, and that packets pass both ways.
func (w *World) talks(a, b *process) bool {
	return a.alive() && b.alive() && !a.frozen && !b.frozen && !w.blocked(a.machine, b.machine) && !w.blocked(b.machine, a.machine)
}

// directTo returns the process at the far end of a direct connection to m, or nil.
func (p *process) directTo(m *machine) *process {
	for _, e := range slices.Backward(p.ends.all) {
		if e.relay == nil && e.far.process.machine == m && e.deafFrom == 0 {
			return e.far.process
		}
	}
	return nil
}

func (w *World) probe(p *process, probe overlay.Probe) {
	w.handshake(p, probe.Target, func(to *process, _ overlay.DialFailed) {
		w.input(p, overlay.Probed{Peer: probe.Peer, Reached: to != nil})
	})
}

// when calls done once ready holds, or with false at the deadline.
func (w *World) when(after, deadline time.Duration, ready func() bool, done func(ok bool)) {
	w.After(max(min(after, deadline-w.now), 0), func() {
		if ok := w.now < deadline && ready(); ok || w.now >= deadline {
			done(ok)
		} else {
			w.when(resend, deadline, ready, done)
		}
	})
}

func (w *World) reserve(p *process, id protocol.ID) {
	m := w.machineOf(id)
	relay := p.directTo(m)
	over := func() bool { return relay == nil || p.directTo(m) != relay }
	w.when(w.roundTrips(1, p.machine, m), w.now+w.cfg.Node.Timing.Dial, func() bool { return over() || w.talks(p, relay) }, func(ok bool) {
		if ok = ok && !over() && relay.relays; ok {
			p.reservations[m] = relay
		}
		w.input(p, overlay.Reserved{Relay: id, Held: ok})
	})
}

// dialVia dials the relay, unless it is connected. It then takes one round trip through
// the relay, in which Noise follows the request for the circuit.
func (w *World) dialVia(p *process, d overlay.DialVia) {
	deadline, target := w.now+w.cfg.Node.Timing.Dial, w.machineOf(d.Peer)
	fail := func() { w.input(p, overlay.DialFailed{Dial: d.Dial}) }
	through := func(relay *process) {
		w.when(w.roundTrips(1, p.machine, relay.machine), deadline, func() bool { return w.talks(p, relay) || !relay.alive() && relay.machine.death != PowerOff }, func(ok bool) {
			far := relay.directTo(target)
			if !ok || !relay.alive() || far == nil || far.reservations[relay.machine] != relay {
				fail()
				return
			}
			rest := w.roundTrips(1, relay.machine, target)
			broken := func() bool {
				return relay.directTo(target) != far && (relay.alive() || relay.machine.death != PowerOff)
			}
			w.when(rest, deadline, func() bool { return broken() || w.talks(p, relay) && w.talks(relay, far) }, func(ok bool) {
				if ok && !broken() {
					w.connectVia(p, far, relay, d.Dial)
				} else {
					fail()
				}
			})
		})
	}
	if relay := p.directTo(w.machineOf(d.Relay.Peer)); relay != nil {
		through(relay)
		return
	}
	w.handshake(p, d.Relay, func(relay *process, _ overlay.DialFailed) {
		if relay == nil {
			fail()
		} else {
			through(relay)
		}
	})
}

// punch takes a round trip and a half through the relay, and then a dial.
func (w *World) punch(p *process, d overlay.Punch) {
	m := w.machineOf(d.Peer)
	possible := func() bool {
		i := slices.IndexFunc(p.ends.all, func(e *end) bool { return e.far.process == m.process && !w.stopped(e) })
		return i >= 0 && w.talks(p, m.process) && (w.cfg.Access == nil || w.cfg.Access.CanPunch(p.machine.index, m.index))
	}
	w.when(w.roundTrips(5, p.machine, m), w.now+w.cfg.Node.Timing.Dial, possible, func(ok bool) {
		if ok {
			w.connect(p, m.process, d.Dial)
		} else {
			w.input(p, overlay.DialFailed{Dial: d.Dial})
		}
	})
}

// stopped reports that what is sent from e does not get through for now.
func (w *World) stopped(e *end) bool {
	from, to := e.process.machine, e.far.process.machine
	if r := e.relay; r != nil {
		return !r.alive() || r.frozen || w.blocked(from, r.machine) || w.blocked(r.machine, to)
	}
	return w.blocked(from, to)
}

// transit returns how long a message from e takes.
func (w *World) transit(e *end) time.Duration {
	from, to := e.process.machine, e.far.process.machine
	if r := e.relay; r != nil {
		return w.delay(from, r.machine) + w.delay(r.machine, to)
	}
	return w.delay(from, to)
}

// circuitsAt returns the open ends of the circuits that a process carries.
func (w *World) circuitsAt(relay *process) []*end {
	relay.circuits = slices.DeleteFunc(relay.circuits, func(e *end) bool { return e.closed })
	return relay.circuits
}

// dropCircuits follows the abort of a direct connection, and of the circuits on it.
func (w *World) dropCircuits(direct *end) {
	for _, side := range [...]*end{direct, direct.far} {
		client, relay := side.process, side.far.process
		for _, e := range w.circuitsAt(relay) {
			if e.process != client {
				continue
			}
			// Whoever aborts knows at once. The rest hear of it if the way is open.
			if side == direct {
				w.resetEnd(e, 0)
			}
			if relay.alive() && !relay.frozen && !w.blocked(relay.machine, e.far.process.machine) && (side != direct || w.talks(client, relay)) {
				w.resetEnd(e.far, w.transit(e))
			}
			e.deafFrom, e.far.deafFrom = w.now, w.now
		}
	}
}

// Circuits counts the connections that a live node carries.
func (w *World) Circuits(node int) int { return (len(w.circuitsAt(w.machines[node].process)) + 1) / 2 }
