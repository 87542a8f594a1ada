package dash

import (
	"math/bits"
	"slices"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

const (
	// maxOpen bounds the losses that wait for an order. Past it the oldest is left
	// to its other participants.
	maxOpen = protocol.MaxLinks
	// maxRepaired bounds the losses that are kept afterwards, for a coordinator that
	// asks late and for joining with the death of an adjacent node.
	maxRepaired = 32
	// maxHeld bounds the asks that wait for a verdict. A further one is answered
	// without it.
	maxHeld = 256
)

// A loss is the death of a neighbour, as one participant knows it.
type loss struct {
	// will has no participants if the link died before a will came over it.
	will
	snapshot snapshot
	// coordinator is the host that last asked about the loss, or zero.
	coordinator protocol.Host
	// turn is when this node stops waiting for others, and coordinates.
	turn time.Duration
}

// diedWith reports whether the two were still linked when they died. Had one
// outlived the other, its will would have dropped it.
func (w will) diedWith(other will) bool {
	names, named := w.names(other.dead), other.names(w.dead)
	return names && named || names && len(other.participants) == 0 || named && len(w.participants) == 0
}

func (w will) names(host protocol.Host) bool { return slices.Contains(w.participants, host) }

func (h *healer) recordLoss(d healing.Death, tied bool) {
	l := &loss{will: will{dead: d.Host}, snapshot: snapshot{h.initial, h.estate.component, h.delta(), tied}}
	if d.Will != nil {
		l.participants = participantsIn(d.Will)
	}
	l.turn = h.env.Now() + h.wait(l)
	h.open = latest(append(h.open, l), maxOpen)
}

func participantsIn(will *healing.Will) []protocol.Host {
	hosts := make([]protocol.Host, 0, len(will.Neighbors))
	for _, n := range will.Neighbors {
		if participates(n) {
			hosts = append(hosts, n.Host)
		}
	}
	return hosts
}

// participates leaves out a bridge, which is not repaired. The node builds another if it needs one.
func participates(n healing.Neighbor) bool { return n.Near != 0 || n.Healing }

func latest(losses []*loss, limit int) []*loss {
	return slices.Delete(losses, 0, max(0, len(losses)-limit))
}

// wait returns how long to leave l to the participants that come earlier in the will.
// Each further wait lets twice as many step in, so that few do so at once, yet a
// long run of dead ones is soon passed.
func (h *healer) wait(l *loss) time.Duration {
	var rank uint
	for _, host := range l.participants {
		if host.ID() >= h.env.Self().ID() {
			break
		}
		if !h.env.IsDead(host) {
			rank++
		}
	}
	return 2 * h.Backup * time.Duration(bits.Len(rank))
}

// stopWaitingFor stops waiting for a host that is dead or out of reach.
func (h *healer) stopWaitingFor(host protocol.Host) {
	for _, l := range h.open {
		if l.coordinator == host || l.coordinator.IsZero() && l.names(host) {
			l.turn = min(l.turn, h.env.Now()+h.wait(l))
		}
	}
	for _, r := range h.rounds {
		if m := r.participant(host); m != nil {
			r.stopAwaiting(m)
		}
	}
}

// lossesOf returns this node's losses among the given dead.
func (h *healer) lossesOf(dead []protocol.Host) []*loss {
	return slices.DeleteFunc(slices.Concat(h.repaired, h.open), func(l *loss) bool { return !slices.Contains(dead, l.dead) })
}

// willsNextTo returns the wills that this node holds of others that died together
// with the given dead, as many as a round has room for.
func (h *healer) willsNextTo(dead []protocol.Host) []will {
	var wills []will
	dead, region := slices.Clone(dead), h.lossesOf(dead)
	all, room := slices.Concat(h.repaired, h.open), maxParticipants
	for i := 0; i < len(region); i++ {
		for _, l := range all {
			if len(dead) < maxJoined && len(l.participants) <= room && !slices.Contains(dead, l.dead) && l.diedWith(region[i].will) {
				dead, region, wills = append(dead, l.dead), append(region, l), append(wills, l.will)
				room -= len(l.participants)
			}
		}
	}
	return wills
}

// A heldAsk waits until this node has its own verdict on the dead.
type heldAsk struct {
	*ask
	from     protocol.Host
	awaited  []protocol.Host
	deadline time.Duration
}

func (h *healer) onAsk(from protocol.Host, m *ask) {
	if from.ID() < h.env.Self().ID() {
		h.yield(m.dead)
	}
	if len(h.held) == maxHeld {
		h.answer(from, m)
		return
	}
	// The answer must be there before the coordinator's patience ends.
	held := &heldAsk{ask: m, from: from, deadline: h.env.Now() + h.Patience*3/4}
	for _, host := range m.dead {
		if !h.env.IsDead(host) {
			held.awaited = append(held.awaited, host)
			h.env.Check(host)
		}
	}
	h.held = append(h.held, held)
}

// checked notes that the node has found host to be dead, or alive.
func (h *healer) checked(host protocol.Host) {
	for _, held := range h.held {
		held.awaited = without(held.awaited, host)
	}
}

func (h *healer) answerHeld() {
	h.held = slices.DeleteFunc(h.held, func(held *heldAsk) bool {
		if len(held.awaited) > 0 && !h.due(held.deadline) {
			return false
		}
		h.answer(held.from, held.ask)
		return true
	})
}

func (h *healer) answer(to protocol.Host, m *ask) {
	reply := &answer{number: m.number, wills: h.willsNextTo(m.dead)}
	for _, l := range h.lossesOf(m.dead) {
		l.coordinator, l.turn = to, h.env.Now()+2*h.Patience+h.wait(l)
		snapshot := l.snapshot
		snapshot.tied = snapshot.tied || reply.snapshot != nil && reply.snapshot.tied
		reply.snapshot = &snapshot
	}
	h.send(to, reply)
}

func (h *healer) onOrder(m *order) {
	losses := h.lossesOf(m.dead)
	if len(losses) == 0 {
		return
	}
	for _, l := range losses {
		if slices.Contains(h.open, l) {
			h.open, h.repaired = without(h.open, l), latest(append(h.repaired, l), maxRepaired)
		}
	}
	for _, host := range m.links {
		h.link(host)
	}
	if m.component != nil {
		h.join(*m.component)
	}
}

// due reports whether t has come. If not, it asks for a Tick at t.
func (h *healer) due(t time.Duration) bool {
	if t > h.env.Now() {
		h.env.WakeAt(t)
	}
	return t <= h.env.Now()
}
