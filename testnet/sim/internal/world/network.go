package world

import (
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// network behaves as TCP does. A connection delivers in order or not at all,
// and what a fault holds back arrives when the fault ends.
type network struct {
	lastConn overlay.ConnID
	// inFlight counts what is under way, heartbeats and dials aside.
	inFlight int
	cut      map[route]bool
	slow     map[route]time.Duration
	// rejected are the routes on which a firewall answers with resets.
	rejected map[route]bool
	// stalled are the ends that hold messages back.
	stalled []*end
	hangUps int
}

// A route is one direction between two machines.
type route struct{ from, to int }

// An end is one process's half of a connection.
type end struct {
	id      overlay.ConnID
	process *process
	far     *end
	// relay carries the connection, or is nil.
	relay *process
	// closed says that the process has no more use for it, and hungUp that the
	// far end has been told.
	closed, hungUp bool
	// lastArrival is when the latest message sent from here arrives.
	lastArrival time.Duration
	// held is what a fault keeps from leaving. A nil message is the close.
	held []overlay.Message
	// deafFrom, if set, is when messages stop arriving, their sender having died.
	deafFrom time.Duration
	// reset says that the connection will not end in good order here.
	reset bool
}

// ends are the open ends of one process, by ascending ID.
type ends struct {
	ids []overlay.ConnID
	all []*end
}

func (s *ends) add(e *end) { s.ids, s.all = append(s.ids, e.id), append(s.all, e) }

func (s *ends) find(id overlay.ConnID) *end {
	if i, found := slices.BinarySearch(s.ids, id); found {
		return s.all[i]
	}
	return nil
}

func (s *ends) remove(id overlay.ConnID) {
	if i, found := slices.BinarySearch(s.ids, id); found {
		s.ids, s.all = slices.Delete(s.ids, i, i+1), slices.Delete(s.all, i, i+1)
	}
}

func (w *World) blocked(from, to *machine) bool {
	return from.side != to.side || len(w.cut) > 0 && w.cut[route{from.index, to.index}]
}

func (w *World) delay(from, to *machine) time.Duration {
	d := w.cfg.RoundTrip / 2
	if d == 0 {
		d = w.between(w.cfg.MaxDelay/10, w.cfg.MaxDelay)
	}
	if len(w.slow) > 0 {
		d += w.slow[route{from.index, to.index}]
	}
	return d
}

func routine(m overlay.Message) bool { return m != nil && overlay.IsHeartbeat(m) }

func (w *World) transmit(e *end, m overlay.Message) {
	from, to := e.process.machine, e.far.process.machine
	if e.relay == nil && w.rejected[route{from.index, to.index}] {
		w.resetEnd(e, w.delay(to, from))
		return
	}
	if len(e.held) > 0 || w.stopped(e) {
		if len(e.held) == 0 {
			w.stalled = append(w.stalled, e)
		}
		e.held = append(e.held, m)
		return
	}
	if !routine(m) {
		w.inFlight++
	}
	e.lastArrival = max(e.lastArrival+to.intake, w.now+w.transit(e))
	w.queue.Push(e.lastArrival, event{end: e.far, message: m})
}

func (w *World) hangUp(e *end) {
	e.closed = true
	w.hangUps++
	e.process.ends.remove(e.id)
	if !e.hungUp {
		e.hungUp = true
		w.write(e, nil)
	}
}

func (w *World) arrive(e *end, m overlay.Message) {
	p, quiet := e.process, routine(m)
	if !quiet {
		w.inFlight--
	}
	switch {
	case e.closed:
		if p.machine.process != nil {
			w.hangUp(e) // a machine that has rebooted resets what it does not know
		}
	case m == nil:
		e.closed, e.hungUp = true, true
		p.ends.remove(e.id)
		w.input(p, overlay.Closed{Conn: e.id, Reset: e.reset})
	case e.deafFrom == 0 || w.now < e.deafFrom:
		from := e.far.process.machine
		if w.cfg.TraceMessages && !quiet {
			w.Note(MessageNote(from.index, p.machine.index, m))
		}
		w.input(p, overlay.Received{Conn: e.id, Message: m})
		if w.OnMessage != nil && !quiet {
			w.OnMessage(from.index, p.machine.index, m)
		}
	}
}

// resend is the time after which a packet that got no answer is sent again.
const resend = 500 * time.Millisecond

func (w *World) dial(p *process, d overlay.Dial) {
	w.handshake(p, d.Target, func(to *process, failure overlay.DialFailed) {
		if failure.Dial = d.Dial; to == nil {
			w.input(p, failure)
		} else {
			w.connect(p, to, d.Dial)
		}
	})
}

// handshake takes a few trips, and keeps trying a silent address until its timeout. done
// is told who answered, or else why nobody did.
func (w *World) handshake(p *process, d overlay.Target, done func(*process, overlay.DialFailed)) {
	deadline := w.now + w.cfg.Node.Timing.Dial
	handshake := w.cfg.RoundTrip
	var attempt func()
	attempt = func() {
		var to *machine
		if len(d.Addrs) > 0 {
			to = w.byAddr[d.Addrs[0]]
		}
		// A handshake needs both processes to run, and packets to pass both ways.
		silent := to == nil || w.blocked(p.machine, to) || w.blocked(to, p.machine) ||
			!w.canDial(p.machine, to) || p.frozen || w.rejected[route{to.index, p.machine.index}] ||
			to.state() == Frozen || to.state() == Down && to.death != Crash
		switch {
		case !p.alive():
		case to != nil && w.rejectsDial(p.machine, to):
			done(nil, overlay.DialFailed{Refused: true, MayBeFirewall: true})
		case silent && w.now < deadline:
			w.After(min(resend, deadline-w.now), attempt)
		case silent || to.process == nil || to == p.machine:
			done(nil, overlay.DialFailed{Refused: !silent, MayBeFirewall: true, Self: !silent && to == p.machine})
		case handshake > 0:
			w.After(handshake, attempt)
			handshake = 0
		default:
			done(to.process, overlay.DialFailed{})
		}
	}
	if w.cfg.RoundTrip > 0 {
		w.After(w.cfg.RoundTrip, attempt)
	} else {
		w.After(w.between(w.cfg.MaxDelay, 3*w.cfg.MaxDelay), attempt)
	}
}

func (w *World) connect(dialler, listener *process, dial overlay.DialID) {
	w.connectVia(dialler, listener, nil, dial)
}

// connectVia makes a connection, which is direct if relay is nil.
func (w *World) connectVia(dialler, listener, relay *process, dial overlay.DialID) {
	w.lastConn++
	near, far := &end{id: w.lastConn, process: dialler, relay: relay}, &end{id: w.lastConn, process: listener, relay: relay}
	var via protocol.ID
	if relay != nil {
		via, relay.circuits = relay.machine.id, append(w.circuitsAt(relay), near, far)
	}
	near.far, far.far = far, near
	dialler.ends.add(near)
	listener.ends.add(far)
	w.acquaint(dialler.machine, listener.machine)
	w.input(listener, overlay.Opened{Conn: far.id, Peer: dialler.machine.id, Via: via})
	w.input(dialler, overlay.Opened{Conn: near.id, Peer: listener.machine.id, Dial: dial, Via: via})
}

// Partition cuts the given machines off from all the others.
func (w *World) Partition(side []int) {
	w.Note(fmt.Sprint("PARTITION ", side))
	for _, m := range w.machines {
		m.side = 0
	}
	for _, node := range side {
		w.machines[node].side = 1
	}
	w.resend()
}

// Cut drops all traffic in one direction between two machines.
func (w *World) Cut(from, to int) {
	w.Note(fmt.Sprintf("CUT %s > %s", ID(from), ID(to)))
	w.cut[route{from, to}] = true
}

// Slow adds a delay in both directions between two machines.
func (w *World) Slow(a, b int, extra time.Duration) {
	w.Note(fmt.Sprintf("SLOW %s %s by %s", ID(a), ID(b), extra))
	w.slow[route{a, b}], w.slow[route{b, a}] = extra, extra
}

// Mend ends every partition, cut, rejection and delay.
func (w *World) Mend() {
	w.Note("MEND")
	clear(w.cut)
	clear(w.slow)
	clear(w.rejected)
	for _, m := range w.machines {
		m.side = 0
	}
	w.resend()
}

// resend sends what was held back, each connection at its next retransmission.
func (w *World) resend() {
	stalled := w.stalled
	w.stalled = nil
	for _, e := range stalled {
		held := e.held
		e.held, e.lastArrival = nil, max(e.lastArrival, w.now+w.between(0, 300*time.Millisecond))
		for _, m := range held {
			w.transmit(e, m)
		}
	}
}

// Connected counts a live node's open connections, by the machine at the far end.
func (w *World) Connected(node int) map[int]int {
	connections := map[int]int{}
	for _, e := range w.machines[node].process.ends.all {
		if !e.far.closed {
			connections[e.far.process.machine.index]++
		}
	}
	return connections
}

// HangUps returns a number that grows whenever a connection closes.
func (w *World) HangUps() int { return w.hangUps }

// Quiet reports that no message is under way, heartbeats aside.
func (w *World) Quiet() bool { return w.inFlight == 0 }
