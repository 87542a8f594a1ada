package world

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// rendezvous stands in for the DHT, by what it does and not how. Answers are
// late and hold stale records. They never cross a partition, or join machines
// that have had no chain of connections between them. A record is found only
// through a machine that both can dial, and a sample holds only machines that the
// asker can.
type rendezvous struct {
	records []announcement
	// acquainted is a union-find forest over machines.
	acquainted []int
	// failRate is the share of lookups that return nothing.
	failRate float64
}

type announcement struct {
	machine *machine
	addrs   []string
	expires time.Duration
}

const recordLife = 3 * time.Minute

// FailLookups makes a share of DHT lookups return nothing.
func (w *World) FailLookups(share float64) { w.failRate = share }

func (w *World) circleOf(node int) int {
	for w.acquainted[node] != node {
		w.acquainted[node] = w.acquainted[w.acquainted[node]]
		node = w.acquainted[node]
	}
	return node
}

func (w *World) acquaint(a, b *machine) { w.acquainted[w.circleOf(a.index)] = w.circleOf(b.index) }

func (w *World) canFind(seeker, sought *machine) bool {
	return seeker != sought && seeker.side == sought.side && w.circleOf(seeker.index) == w.circleOf(sought.index)
}

// shareAServer reports that a running machine can be dialled by both, or is one of them.
func (w *World) shareAServer(a, b *machine) bool {
	return w.cfg.Access == nil || slices.ContainsFunc(w.machines, func(server *machine) bool {
		return server.process != nil && (server == a || w.canDial(a, server)) && (server == b || w.canDial(b, server))
	})
}

// lookUp answers p after the time of several trips, unless the lookup fails.
func (w *World) lookUp(p *process, find func() []protocol.Host, answer func([]protocol.Host) overlay.Input) {
	w.After(w.between(5*w.cfg.MaxDelay, 50*w.cfg.MaxDelay), func() {
		var hosts []protocol.Host
		if w.rand.Float64() >= w.failRate {
			hosts = find()
		}
		w.input(p, answer(hosts))
	})
}

func (w *World) search(p *process) {
	m := p.machine
	w.records = slices.DeleteFunc(w.records, func(a announcement) bool { return a.machine == m || a.expires < w.now })
	w.records = append(w.records, announcement{m, append([]string{m.addr}, p.node.CircuitAddrs()...), w.now + recordLife})
	w.lookUp(p, func() (hosts []protocol.Host) {
		for _, a := range w.records {
			if w.canFind(m, a.machine) && w.shareAServer(m, a.machine) {
				hosts = append(hosts, protocol.NewHost(a.machine.id, 0, a.addrs))
			}
		}
		return hosts
	}, func(hosts []protocol.Host) overlay.Input { return overlay.Found{Hosts: hosts} })
}

func (w *World) sample(p *process, count int) {
	w.lookUp(p, func() (hosts []protocol.Host) {
		for _, m := range w.machines {
			if m.process != nil && w.canFind(p.machine, m) && w.canDial(p.machine, m) {
				hosts = append(hosts, protocol.NewHost(m.id, 0, []string{m.addr}))
			}
		}
		w.rand.Shuffle(len(hosts), func(i, j int) { hosts[i], hosts[j] = hosts[j], hosts[i] })
		return hosts[:min(count, len(hosts))]
	}, func(hosts []protocol.Host) overlay.Input { return overlay.Sampled{Hosts: hosts} })
}
