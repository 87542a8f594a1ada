package forgivingtree

import (
	"slices"

	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// An assignment is what one host is to do when another dies. Its size does not
// depend on the degree of either.
type assignment struct {
	duty duty
	// portion is for an owner or heir, and position for an heir or executor.
	portion  portion
	position position
}

type duty = pb.TreeMessage_Duty

const (
	noDuty   = pb.TreeMessage_DUTY_NONE
	owner    = pb.TreeMessage_DUTY_OWNER    // deploy a helper for one inner node of the will
	heir     = pb.TreeMessage_DUTY_HEIR     // put the will where the dead host stood
	executor = pb.TreeMessage_DUTY_EXECUTOR // close the gap left by a host with no slots
)

// assigner is a host's record of the assignments that it has made.
type assigner struct {
	holders map[protocol.Host]*holder
	// executor holds the assignment of a host with no slots.
	executor protocol.Host
	// deedsOut counts the holders whose receipt is due.
	deedsOut int
}

// A holder has one deed under way at most, so that deeds cannot overtake each
// other on two connections.
type holder struct {
	wanted, sent assignment
	awaited      bool
	// unplanted says that its first deed has yet to be sent.
	unplanted bool
}

// maxAssignments is one from the parent, one from each slot and child of the
// helper, and room for some that are about to be revoked.
const maxAssignments = protocol.MaxLinks + 16

func (h *healer) move() {
	h.moved = true
	h.progress()
}

// sendAssignments sends those that have changed, once the repair at this host is
// complete.
func (h *healer) sendAssignments() {
	if !h.moved || h.anyAdjacent(func(v vertex) bool { return v.kind == awaitedKind || h.env.IsDead(v.host) }) {
		return
	}
	h.moved = false

	former := h.executor
	h.executor = protocol.Host{}
	shares := h.will.shares()
	h.widest = max(h.widest, len(shares))
	for i, s := range shares {
		if i < len(shares)-1 {
			h.assign(s.owner, assignment{duty: owner, portion: s.portion})
		} else {
			h.assign(s.owner, assignment{heir, s.portion, h.position})
		}
	}
	if h.will == nil {
		if h.executor = h.parent.host; h.executor == h.self {
			h.executor = h.helper.parent.host
		}
		h.assign(h.executor, assignment{duty: executor, position: h.position})
	}
	if former != h.executor && h.will.slotOf(former) == nil {
		h.assign(former, assignment{})
	}
}

func (h *healer) assign(to protocol.Host, b assignment) {
	if to.IsZero() || h.env.IsDead(to) {
		return
	}
	if h.holders[to] == nil {
		h.holders[to] = &holder{}
	}
	h.holders[to].wanted = b
	h.deliver(to)
}

func (h *healer) deliver(to protocol.Host) {
	switch holder := h.holders[to]; {
	case holder.awaited:
	case holder.wanted != holder.sent:
		d := &deed{assignment: holder.wanted}
		if holder.unplanted {
			d.ancestry = h.ancestry.below(h.self)
		}
		holder.sent, holder.awaited, holder.unplanted = holder.wanted, true, false
		h.deedsOut++
		h.send(to, d)
	case holder.sent.duty == noDuty:
		delete(h.holders, to)
	}
}

func (h *healer) onDeed(from protocol.Host, d *deed) {
	switch {
	case d.plants():
		if h.plant(d.ancestry); h.stage != planted {
			return
		}
	case h.stage != planted:
		h.startEpoch("epoch-mismatch")
		return
	case len(h.assignments) >= maxAssignments:
		h.startEpoch("epoch-overrun")
		return
	}
	if d.duty == noDuty {
		delete(h.assignments, from)
	} else {
		h.assignments[from] = d.assignment
	}
	h.send(from, &receipt{deed: true})
}

func (h *healer) onReceipt(from protocol.Host, r *receipt) {
	if !r.deed {
		if i := slices.Index(h.rewiresOut, from); i >= 0 {
			h.rewiresOut = slices.Delete(h.rewiresOut, i, i+1)
			h.progress()
		}
	} else if holder := h.holders[from]; holder != nil && holder.awaited {
		holder.awaited = false
		h.deedsOut--
		h.progress()
		h.deliver(from)
	}
}

// release stops waiting for the receipts of a dead host.
func (h *healer) release(dead protocol.Host) {
	if holder := h.holders[dead]; holder != nil && holder.awaited {
		h.deedsOut--
	}
	delete(h.holders, dead)
	h.rewiresOut = slices.DeleteFunc(h.rewiresOut, func(host protocol.Host) bool { return host == dead })
}
