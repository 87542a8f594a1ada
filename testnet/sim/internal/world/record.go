package world

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/internal/describe"
)

// record is what the world knows and no node does.
type record struct {
	// base holds the edges of G′, lower index first, and baseList the same in
	// order of appearance.
	base     map[route]bool
	baseList [][2]string
	// counts are those of the processes that have ended.
	counts map[string]uint64
	events int
	// OnDial, if set, sees every dial to an address that some machine has.
	OnDial func(from, to int)
}

func (w *World) addBase(a, b int) {
	if edge := (route{min(a, b), max(a, b)}); !w.base[edge] {
		w.base[edge] = true
		w.baseList = append(w.baseList, [2]string{ID(a), ID(b)})
	}
}

func (w *World) save(p *process) {
	p.machine.disk = p.node.State()
	for _, e := range p.machine.disk.Edges {
		w.addBase(p.machine.index, Index(string(e.Peer)))
	}
}

func (w *World) noteDial(p *process, d overlay.Dial) {
	if w.OnDial != nil && len(d.Addrs) > 0 && w.byAddr[d.Addrs[0]] != nil {
		w.OnDial(p.machine.index, w.byAddr[d.Addrs[0]].index)
	}
}

func (w *World) retire(p *process) {
	for rule, count := range p.node.Counts() {
		w.counts[rule] += count
	}
}

// Counts returns how often each rule has fired, over all processes so far.
func (w *World) Counts() map[string]uint64 {
	total := maps.Clone(w.counts)
	for _, m := range w.machines {
		if m.process != nil {
			for rule, count := range m.process.node.Counts() {
				total[rule] += count
			}
		}
	}
	return total
}

// Events returns the number of events that nodes have emitted so far.
func (w *World) Events() int { return w.events }

// Status returns what a live node says of itself.
func (w *World) Status(node int) *overlay.Status {
	p := w.machines[node].process
	if p.status == nil {
		status := p.node.Status()
		p.status = &status
	}
	return p.status
}

// outline is Status without the parts that cost the most.
func (w *World) outline(node int) *overlay.Status {
	p := w.machines[node].process
	if p.outline == nil {
		p.outline = new(p.node.Outline())
	}
	return p.outline
}

// Unsettled returns nil if nothing is in flight, each of the given nodes says it
// is settled, and none is linked to a node that is out of reach. It does not
// look at the promises.
func (w *World) Unsettled(nodes []int) error {
	for _, i := range nodes {
		if !w.machines[i].process.node.Settled() {
			return fmt.Errorf("%s is not settled", ID(i))
		}
	}
	for _, i := range nodes {
		for _, link := range w.outline(i).Links {
			if far := w.machines[Index(string(link.ID))]; far.state() != Running || far.side != w.machines[i].side {
				return fmt.Errorf("%s is still linked to %s", ID(i), link.ID)
			}
		}
	}
	if w.inFlight > 0 {
		return errors.New("messages are still in flight")
	}
	return nil
}

// Settle runs until the running nodes have settled, or says why they have not
// within limit.
func (w *World) Settle(limit time.Duration) error {
	for end := w.now + limit; ; {
		w.RunFor(10 * w.cfg.MaxDelay)
		w.RunUntil(max(end-w.now, 0), func() bool { return w.inFlight == 0 })
		if err := w.Unsettled(w.In(Running)); err == nil || w.now >= end {
			return err
		}
	}
}

// Snapshot returns the given nodes for the checker, to which the rest are dead.
// A --peer between two of them counts in G′ whether or not they have linked.
func (w *World) Snapshot(nodes []int) check.Snapshot {
	s := check.Snapshot{Protocol: w.cfg.Node.Protocol.Name, BaseKnown: true, Nodes: make([]check.Node, len(nodes))}
	for at, i := range nodes {
		m := w.machines[i]
		for _, peer := range m.peers {
			if peer < len(w.machines) && w.machines[peer].state() == Running && w.machines[peer].side == m.side {
				w.addBase(i, peer)
			}
		}
		s.Nodes[at] = w.Describe(i)
	}
	s.Base = slices.Clip(w.baseList)
	return s
}

// Describe returns a live node as the checker sees it.
func (w *World) Describe(node int) check.Node {
	return describe.Node(*w.outline(node), func(id protocol.ID) string { return string(id) })
}
