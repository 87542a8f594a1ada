package partition

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// heap is what a leader knows of the others. Sorted by ID they form a binary heap.
// The lowest is its root: every other one follows it, and hears from it who its
// parent is. So k pieces cost k inquiries a round, and when the root dies the next
// lowest takes over.
type heap struct {
	self    protocol.Host
	clock   *clock.Clock
	env     Env
	bridges *bridges
	// onFollower is called when the overlay is found to be split.
	onFollower func()

	// root is the lower leader that this one follows, or zero.
	root protocol.Host
	// pace paces the inquiries to it, and asking says that one is under way.
	pace   clock.Backoff
	asking bool
	// followers are the other leaders, for as long as this one is the root.
	followers ordered.Table[protocol.ID, protocol.Host]
}

func (h *heap) isRoot() bool { return h.env.Leading() && h.root.IsZero() }

func (h *heap) hasFollowers() bool { return h.followers.Len() > 0 }

// acquaintances returns the other leaders that this one deals with.
func (h *heap) acquaintances() []protocol.Host {
	hosts := slices.Clone(h.followers.Values())
	if parent := h.bridges.parent(); !parent.IsZero() {
		hosts = append(hosts, parent)
	}
	return hosts
}

// position returns the root, if this node is a leader, and the asker's parent, if
// this node is the root.
func (h *heap) position(asker protocol.ID) (root, parent protocol.Host) {
	switch {
	case h.isRoot():
		// A follower at index i has rank i+1, so its parent has rank i/2.
		if i, found := h.followers.Rank(asker); found && i < 2 {
			parent = h.self
		} else if found {
			parent = h.followers.Values()[i/2-1]
		}
		return h.self, parent
	case h.env.Leading():
		return h.root, parent
	}
	return root, parent
}

// note acts on what a host has said of its own position.
func (h *heap) note(from protocol.Host, r *wire.Report) {
	id := from.ID()
	if r.Root.IsZero() || !h.env.Leading() {
		h.forget(id)
		return
	}
	if from == h.root && r.Root != from {
		h.root = protocol.Host{}
	}
	lowest := h.self.ID()
	if !h.root.IsZero() {
		lowest = h.root.ID()
	}

	switch {
	case r.Root == from && id <= lowest:
		h.follow(from, r.Parent)
	case r.Root.ID() < lowest:
		// Only its own word will do, since it may have died or stepped down.
		h.ask(r.Root)
	case h.isRoot() && id > h.self.ID():
		if _, known := h.followers.Get(id); known || h.followers.Len() < maxFound {
			h.followers.Set(id, from)
			h.onFollower()
		}
	}
}

func (h *heap) follow(root, parent protocol.Host) {
	if root != h.root {
		h.setRoot(root)
		if !parent.IsZero() {
			h.planInquiry()
		}
		h.clock.WakeNow()
	}
	if !parent.IsZero() && parent.ID() < h.self.ID() {
		h.bridges.setParent(parent)
	}
}

func (h *heap) setRoot(root protocol.Host) {
	h.root, h.pace, h.followers = root, clock.Backoff{}, ordered.Table[protocol.ID, protocol.Host]{}
}

func (h *heap) planInquiry() { h.clock.Retry(&h.pace, 2*h.clock.Heartbeat, 8*h.clock.Heartbeat) }

// hasten has the root asked for a parent soon.
func (h *heap) hasten() { h.pace.Hasten(h.clock.Now() + h.clock.Heartbeat) }

func (h *heap) tick() {
	if !h.root.IsZero() && !h.asking && h.clock.Due(h.pace.Next()) {
		h.planInquiry()
		h.ask(h.root)
	}
}

// ask needs no use for the answer, since every report comes to note.
func (h *heap) ask(root protocol.Host) {
	if h.asking {
		return
	}
	h.asking = true
	h.env.Ask(dial.To(root), func(_ protocol.Host, r *wire.Report) {
		h.asking = false
		if r == nil {
			h.forget(root.ID())
		}
	})
}

func (h *heap) forget(id protocol.ID) {
	h.followers.Delete(id)
	if h.root.ID() == id {
		h.root = protocol.Host{}
	}
}
