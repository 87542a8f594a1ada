package forgivingtree

import (
	"slices"

	"github.com/healnode/healnode/protocol"
)

// rewiring is the rewires that are under way, to and from a host.
type rewiring struct {
	// rewiresOut has a host once for each receipt that it owes.
	rewiresOut []protocol.Host
	// held wait for this host's own verdict on the dead one.
	held []addressedRewire
}

// An addressedRewire is a rewire, with the host that it is for or from.
type addressedRewire struct {
	host protocol.Host
	*rewire
}

const (
	// maxSwaps is the most that one host makes for one death: the heir's for its
	// slot, the dead host's helper, and the top of the will.
	maxSwaps = 7
	// maxUnfinished bounds the rewires that a host holds, and those that it awaits
	// receipts for. One death causes a few, so at the limit the epoch ends.
	maxUnfinished = 64
)

func (r *repair) setParent(at, from, to vertex) {
	r.change(at, swap{at.kind == helperKind, true, from, to})
}

func (r *repair) setChild(at, from, to vertex) {
	r.change(at, swap{at.kind == helperKind, false, from, to})
}

func (r *repair) change(at vertex, s swap) {
	switch i := slices.IndexFunc(r.outgoing, func(p addressedRewire) bool { return p.host == at.host }); {
	case at.isZero():
	case at.host == r.self:
		r.sound = r.apply(s) && r.sound
	case i >= 0:
		r.outgoing[i].swaps = append(r.outgoing[i].swaps, s)
	default:
		r.outgoing = append(r.outgoing, addressedRewire{at.host, &rewire{r.dead, []swap{s}}})
	}
}

func (r *repair) sendRewires() {
	for _, p := range r.outgoing {
		r.send(p.host, p.rewire)
		r.rewiresOut = append(r.rewiresOut, p.host)
	}
	if len(r.rewiresOut) > maxUnfinished {
		r.startEpoch("epoch-overrun")
	}
}

// apply reports whether the swap found what it was to replace.
func (h *healer) apply(s swap) bool {
	h.move()
	if s.parent {
		parent := &h.parent
		if s.atHelper {
			parent = &h.helper.parent
		}
		if *parent != s.from {
			return false
		}
		*parent = s.to
		return true
	}
	if s.atHelper {
		return h.helper.replaceChild(s.from, s.to)
	}
	slot := h.will.slotOf(s.from.host)
	if slot == nil || s.to.host == h.self || h.will.slotOf(s.to.host) != nil {
		return false
	}
	slot.owner = s.to.host
	return true
}

// touches reports whether a vertex of host is next to one of this host's.
func (h *healer) touches(host protocol.Host) bool {
	return h.anyAdjacent(func(v vertex) bool { return v.host == host })
}

// onRewire takes nobody's word for the death of a host next to this one, whose
// own part of the repair must come first.
func (h *healer) onRewire(from protocol.Host, m *rewire) {
	switch {
	case h.stage != planted:
		h.startEpoch("epoch-mismatch")
	case len(h.held) == maxUnfinished:
		h.startEpoch("epoch-overrun")
	case h.touches(m.dead) && !h.env.IsDead(m.dead):
		h.env.Count("rewire-held")
		h.held = append(h.held, addressedRewire{from, m})
		h.progress()
		h.env.Check(m.dead)
	default:
		h.applyRewire(addressedRewire{from, m})
	}
}

func (h *healer) applyRewire(p addressedRewire) {
	for _, s := range p.swaps {
		if !h.apply(s) {
			h.startEpoch("epoch-mismatch")
			return
		}
	}
	h.send(p.host, &receipt{})
}

// resume takes up the rewires that waited for the verdict on a host.
func (h *healer) resume(dead protocol.Host) {
	for {
		i := slices.IndexFunc(h.held, func(p addressedRewire) bool { return p.dead == dead })
		if i < 0 {
			return
		}
		p := h.held[i]
		h.held = slices.Delete(h.held, i, i+1)
		h.applyRewire(p)
	}
}
