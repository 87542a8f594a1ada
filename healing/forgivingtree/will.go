package forgivingtree

import "github.com/healnode/healnode/protocol"

// A will is a binary tree whose leaves are the slots under a real vertex. It is
// built once and then only patched, so that a change touches few portions. The
// nil will has no slots.
//
// An inner node is assigned to the owner of the last slot on its left. That
// leaves out the owner of the very last slot, who is the heir.
type will struct {
	// owner is set in a slot, and the children in an inner node.
	owner       protocol.Host
	left, right *will
}

func newWill(owners []protocol.Host) *will {
	switch len(owners) {
	case 0:
		return nil
	case 1:
		return &will{owner: owners[0]}
	}
	half := (len(owners) + 1) / 2
	return &will{left: newWill(owners[:half]), right: newWill(owners[half:])}
}

func (w *will) isSlot() bool { return w.left == nil }

// slots yields the slots from left to right.
func (w *will) slots(yield func(*will) bool) { w.walk(yield) }

func (w *will) walk(yield func(*will) bool) bool {
	switch {
	case w == nil:
		return true
	case w.isSlot():
		return yield(w)
	}
	return w.left.walk(yield) && w.right.walk(yield)
}

func (w *will) slotOf(owner protocol.Host) *will {
	for slot := range w.slots {
		if slot.owner == owner {
			return slot
		}
	}
	return nil
}

// with splits a shallowest slot. So a will is never deeper than a balanced tree
// over the most slots that it has had.
func (w *will) with(owner protocol.Host) *will {
	if w == nil {
		return &will{owner: owner}
	}
	queue := []*will{w}
	for !queue[0].isSlot() {
		queue = append(queue[1:], queue[0].left, queue[0].right)
	}
	*queue[0] = will{left: &will{owner: owner}, right: &will{owner: queue[0].owner}}
	return w
}

// without removes a slot, and moves its sibling up.
func (w *will) without(owner protocol.Host) *will {
	switch {
	case w == nil || w.owner == owner:
		return nil
	case w.isSlot():
		return w
	}
	w.left, w.right = w.left.without(owner), w.right.without(owner)
	switch {
	case w.left == nil:
		return w.right
	case w.right == nil:
		return w.left
	}
	return w
}

// agent returns the owner of a slot, or the assignee of an inner node.
func (w *will) agent() protocol.Host {
	if !w.isSlot() {
		w = w.left
	}
	for !w.isSlot() {
		w = w.right
	}
	return w.owner
}

// A portion is what one owner needs to know of a will. It names slots and inner
// nodes by their agents.
type portion struct {
	// aboveSlot is zero if the will has only this slot.
	aboveSlot protocol.Host
	// These are the neighbours of the owner's inner node. The heir has none, and
	// aboveInner is zero at the top.
	aboveInner, left, right protocol.Host
	// top is for the heir, unless its own slot is the top.
	top protocol.Host
}

// A share is a portion, and whose it is.
type share struct {
	owner protocol.Host
	portion
}

// shares returns the portions from left to right. The last is the heir's.
func (w *will) shares() (shares []share) {
	if w == nil {
		return nil
	}
	var visit func(w *will, above protocol.Host)
	visit = func(w *will, above protocol.Host) {
		if w.isSlot() {
			shares = append(shares, share{w.owner, portion{aboveSlot: above}})
			return
		}
		visit(w.left, w.agent())
		assignee := &shares[len(shares)-1]
		assignee.aboveInner, assignee.left, assignee.right = above, w.left.agent(), w.right.agent()
		visit(w.right, assignee.owner)
	}
	visit(w, protocol.Host{})
	if !w.isSlot() {
		shares[len(shares)-1].top = w.agent()
	}
	return shares
}
