package forgivingtree

import "github.com/healnode/healnode/protocol"

// repair does this host's part for one death. A host next to the dead one that
// has no duty only waits to be rewired.
func (h *healer) repair(dead protocol.Host) {
	b := h.assignments[dead]
	delete(h.assignments, dead)
	h.release(dead)
	if h.touches(dead) {
		h.move()
	}

	r := &repair{healer: h, dead: dead, sound: true}
	switch b.duty {
	case owner, heir:
		r.inherit(b)
	case executor:
		r.closeGap(b.position)
	case noDuty:
	}
	if !r.sound {
		h.startEpoch("epoch-unusable")
		return
	}
	r.normalise()
	r.sendRewires()
	h.resume(dead)
}

// A repair is one host's work on one death.
type repair struct {
	*healer
	dead protocol.Host
	// sound says that the assignment has so far agreed with this host's position.
	sound bool
	// outgoing is the swaps for other hosts.
	outgoing []addressedRewire
}

// inherit builds this host's portion of the dead one's will. Each child tells its
// new parent which vertex it is, since the will knows only the owners of its slots.
func (r *repair) inherit(b assignment) {
	if r.slotParent() != r.dead {
		r.sound = false
		return
	}
	// The top of the slot is this host, or what hangs from its ready helper.
	top, formerParent := realOf(r.self), realOf(r.dead)
	if r.helper.exists() {
		r.env.Count("ready-helper-removed")
		top, formerParent = r.helper.left, helperOf(r.self)
	}

	p := b.portion
	if b.duty == owner {
		r.env.Count("helper-deployed")
		r.helper = helper{parent: realOf(r.dead), left: awaitedFrom(p.left), right: awaitedFrom(p.right)}
		if !p.aboveInner.IsZero() {
			r.helper.parent = helperOf(p.aboveInner)
			r.setChild(r.helper.parent, awaitedFrom(r.self), helperOf(r.self))
		}
	}
	if p.aboveSlot.IsZero() {
		r.succeed(b.position, top, formerParent)
		return
	}
	r.setParent(top, formerParent, helperOf(p.aboveSlot))
	r.setChild(helperOf(p.aboveSlot), awaitedFrom(r.self), top)
	if b.duty == heir {
		r.succeed(b.position, helperOf(p.top), realOf(r.dead))
	}
}

// succeed hangs the top of the will where the dead host's real vertex was.
func (r *repair) succeed(was position, top, formerParent vertex) {
	above := was.parent
	if was.helper.exists() {
		r.env.Count("heir-took-helper")
		r.takeOver(was.helper, realOf(r.dead))
		if above == helperOf(r.dead) {
			above = helperOf(r.self)
		}
		r.setChild(above, realOf(r.dead), top)
	} else {
		r.env.Count("heir-made-ready")
		r.helper = helper{parent: above, left: top}
		r.setChild(above, realOf(r.dead), helperOf(r.self))
		above = helperOf(r.self)
	}
	r.setParent(top, formerParent, above)
}

// takeOver makes the dead host's helper this one's, and tells its neighbours, but
// for one child that the caller sees to.
func (r *repair) takeOver(theirs helper, except vertex) {
	r.helper = theirs
	r.setChild(theirs.parent, helperOf(r.dead), helperOf(r.self))
	for _, child := range [...]vertex{theirs.left, theirs.right} {
		if child != except {
			r.setParent(child, helperOf(r.dead), helperOf(r.self))
		}
	}
}

// closeGap removes a dead host that had no slots. The helper above it goes too,
// which frees that helper's host to take over the dead one's.
func (r *repair) closeGap(was position) {
	switch was.parent {
	case realOf(r.self):
		r.env.Count("slot-removed")
		r.sound = r.will.slotOf(r.dead) != nil
		r.will = r.will.without(r.dead)

	case helperOf(r.dead):
		r.env.Count("own-helper-removed")
		sibling, above := was.helper.siblingOf(realOf(r.dead)), was.helper.parent
		if r.sound = !sibling.isZero() && above == helperOf(r.self); r.sound {
			r.setChild(above, helperOf(r.dead), sibling)
			r.setParent(sibling, helperOf(r.dead), above)
		}

	case helperOf(r.self):
		r.env.Count("executor-took-helper")
		sibling, above := r.helper.siblingOf(realOf(r.dead)), r.helper.parent
		switch {
		case sibling.isZero() || sibling.kind == awaitedKind || !was.helper.exists():
			r.sound = false
		case above == helperOf(r.dead):
			// The sibling moves up to a helper that is this host's once more.
			r.sound = was.helper.replaceChild(helperOf(r.self), sibling)
			r.takeOver(was.helper, sibling)
		default:
			r.takeOver(was.helper, vertex{})
			r.setChild(above, helperOf(r.self), sibling)
			r.setParent(sibling, helperOf(r.self), above)
		}

	default:
		r.sound = false
	}
}

// normalise removes a ready helper that stands over nothing but its own host. The
// will above knows a slot by its owner, so nobody need be told.
func (r *repair) normalise() {
	if r.helper.ready() && r.helper.left == realOf(r.self) {
		r.position = position{parent: r.helper.parent}
	}
}
