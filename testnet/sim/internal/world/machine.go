package world

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// A machine is a node's identity, address and disk, which outlast its processes.
type machine struct {
	index int
	id    protocol.ID
	addr  string
	// peers and entries are its --peer and --join flags.
	peers, entries []int
	disk           overlay.State
	// process is nil while the machine is down, and death then says how it went.
	process *process
	death   Death
	// stopped says that it has at some time been down or frozen.
	stopped bool
	// side is its side of the partition.
	side int
	// intake, if set, is the least time between two messages on one connection to it.
	intake time.Duration
	// uplink is nil if the machine can send at any rate.
	uplink *uplink
}

// Death is a way for a process to end, as the others see it.
type Death int

// The ways to die.
const (
	// Crash closes the connections, and the port refuses: SIGKILL.
	Crash Death = iota
	// Vanish closes the connections, and the address is gone: docker kill.
	Vanish
	// PowerOff leaves only silence.
	PowerOff
)

func (d Death) String() string { return [...]string{"crash", "vanish", "power off"}[d] }

// ID returns the peer ID of a machine, which is also its name in a snapshot.
func ID(node int) string { return "n" + strconv.Itoa(node) }

// Index returns the machine with the given ID.
func Index(id string) int {
	node, err := strconv.Atoi(id[1:])
	if err != nil {
		panic(fmt.Sprintf("%q is no machine's ID", id))
	}
	return node
}

// nameOf returns an address that follows a machine when it moves, as DNS does.
func nameOf(node int) string { return "/dns/" + ID(node) }

// Add starts a new machine with base edges to peers, which need not exist yet,
// and with entries as its ways to join.
func (w *World) Add(peers, entries []int) int {
	i := len(w.machines)
	m := &machine{index: i, id: protocol.ID(ID(i)), addr: "/ip/" + ID(i), peers: peers, entries: entries}
	w.machines = append(w.machines, m)
	w.byAddr[m.addr], w.byAddr[nameOf(i)] = m, m
	w.acquainted = append(w.acquainted, i)
	w.Note(fmt.Sprintf("ADD %s, peers %v, join %v", m.id, peers, entries))
	w.start(m)
	return i
}

// Restart starts a machine that is down, from what its disk holds.
func (w *World) Restart(node int) {
	w.Note("RESTART " + ID(node))
	w.start(w.machines[node])
}

// Move gives a machine another address. If it is running, its connections hang.
func (w *World) Move(node int) {
	w.Note("MOVE " + ID(node))
	m := w.machines[node]
	delete(w.byAddr, m.addr)
	m.addr += "'"
	w.byAddr[m.addr] = m
	if p := m.process; p != nil {
		for _, e := range slices.Concat(p.ends.all, w.circuitsAt(p)) {
			e.deafFrom, e.far.deafFrom, e.hungUp, e.far.hungUp = w.now, w.now, true, true
		}
		w.input(p, overlay.Addressed{Addrs: []string{m.addr}})
	}
}

// LoseLastSave has a machine that is down forget its latest incarnation, as if
// its disk had been full.
func (w *World) LoseLastSave(node int) {
	w.Note("LOSE LAST SAVE " + ID(node))
	disk := &w.machines[node].disk
	disk.Incarnation = max(disk.Incarnation, 1) - 1
}

func (w *World) start(m *machine) {
	cfg := w.cfg.Node
	cfg.ID, cfg.Name, cfg.Addrs, cfg.Seed = m.id, string(m.id), []string{m.addr}, w.rand.Uint64()
	cfg.Signer, cfg.LogBytes, cfg.LogTime = signer(m.id), LogBytes, LogTime
	if w.cfg.Without != nil {
		cfg.Without = slices.Concat(cfg.Without, w.cfg.Without(m.index))
	}
	for _, peer := range m.peers {
		cfg.Peers = append(cfg.Peers, overlay.Target{Addrs: []string{nameOf(peer)}})
	}
	for _, entry := range m.entries {
		cfg.Join = append(cfg.Join, overlay.Target{Addrs: []string{nameOf(entry)}})
	}
	p := &process{machine: m, node: overlay.New(cfg, m.disk), started: w.now}
	p.relays, p.reservations = cfg.Relays && !cfg.DeclineRelay, map[*machine]*process{}
	m.process, m.disk = p, p.node.State()
	w.input(p, overlay.Tick{})
}

// Kill ends a process at once. Some of what it has just sent never leaves.
func (w *World) Kill(node int, how Death) {
	w.Note(fmt.Sprintf("KILL %s (%s)", ID(node), how))
	p := w.machines[node].process
	for _, e := range w.exit(p, how) {
		e.deafFrom = w.now + w.between(0, w.cfg.MaxDelay)
	}
}

// exit ends p, and returns the far ends of its connections.
func (w *World) exit(p *process, how Death) []*end {
	w.retire(p)
	p.machine.process, p.machine.death, p.machine.stopped = nil, how, true
	var far []*end
	for _, e := range slices.Clone(p.ends.all) {
		far = append(far, e.far)
		if how == PowerOff {
			e.closed, e.held = true, nil
		} else {
			w.hangUp(e)
		}
	}
	if how != PowerOff {
		for _, e := range w.circuitsAt(p) {
			if !w.blocked(p.machine, e.process.machine) {
				w.resetEnd(e, w.delay(p.machine, e.process.machine))
			}
		}
	}
	return far
}

// Leave tells a node to leave gracefully. Its process ends when it has.
func (w *World) Leave(node int) {
	w.Note("LEAVE " + ID(node))
	p := w.machines[node].process
	p.leaving = true
	w.input(p, overlay.Leave{})
}

// Freeze stops a process as SIGSTOP does. Its kernel still takes in messages.
func (w *World) Freeze(node int) {
	w.Note("FREEZE " + ID(node))
	m := w.machines[node]
	m.process.frozen, m.stopped = true, true
}

// Resume undoes Freeze.
func (w *World) Resume(node int) {
	w.Note("RESUME " + ID(node))
	p := w.machines[node].process
	backlog := p.backlog
	p.frozen, p.backlog = false, nil
	if len(p.circuits) > 0 {
		w.resend()
	}
	for _, in := range backlog {
		w.input(p, in)
	}
}

// State is what a machine is doing.
type State int

// The states of a machine.
const (
	Running State = iota
	Frozen
	Leaving
	Down
)

func (m *machine) state() State {
	switch p := m.process; {
	case p == nil:
		return Down
	case p.frozen:
		return Frozen
	case p.leaving:
		return Leaving
	}
	return Running
}

// StateOf returns what a machine is doing.
func (w *World) StateOf(node int) State { return w.machines[node].state() }

// NeverStopped reports that a machine has run without a break since it was added.
func (w *World) NeverStopped(node int) bool { return !w.machines[node].stopped }

// Node returns the node that runs on a machine.
func (w *World) Node(node int) *overlay.Node { return w.machines[node].process.node }

// In returns the machines that are in the given state.
func (w *World) In(state State) []int {
	var nodes []int
	for _, m := range w.machines {
		if m.state() == state {
			nodes = append(nodes, m.index)
		}
	}
	return nodes
}

// A process is one run of a node.
type process struct {
	machine *machine
	node    *overlay.Node
	started time.Duration
	timer   time.Duration
	// distant is the time of a timer event that waits far down the queue.
	distant time.Duration
	ends    ends
	// relays says that it takes reservations, and circuits are the ends of those that it
	// carries. reservations holds its own, each with the process that took it.
	relays       bool
	circuits     []*end
	reservations map[*machine]*process

	frozen, leaving bool
	// backlog is what has come for the process while it was frozen.
	backlog []overlay.Input
	// status and outline are the node's, or nil if they may have changed.
	status, outline *overlay.Status
}

func (p *process) alive() bool { return p.machine.process == p }
