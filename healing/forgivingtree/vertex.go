package forgivingtree

import (
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// A vertex names a node of the virtual tree. The zero vertex stands for none.
type vertex struct {
	host protocol.Host
	kind kind
}

type kind = pb.TreeMessage_Kind

const (
	realKind    = pb.TreeMessage_KIND_REAL
	helperKind  = pb.TreeMessage_KIND_HELPER
	awaitedKind = pb.TreeMessage_KIND_AWAITED
)

func realOf(host protocol.Host) vertex   { return vertex{host, realKind} }
func helperOf(host protocol.Host) vertex { return vertex{host, helperKind} }

// awaitedFrom holds the place of a child until host says which vertex it is.
func awaitedFrom(host protocol.Host) vertex { return vertex{host, awaitedKind} }

func (v vertex) isZero() bool { return v.host.IsZero() }

func (v vertex) String() string {
	if v.isZero() {
		return "none"
	}
	return [...]string{"R", "H", "?"}[v.kind] + "(" + v.host.String() + ")"
}

// A helper is deployed if it has two children, and ready if only the left. The
// zero helper stands for none.
//
// From a host's helper, one step left and then right for as long as there are
// helpers leads to its real vertex. A ready helper is the child of a real vertex,
// or the root.
type helper struct{ parent, left, right vertex }

func (h helper) exists() bool { return !h.left.isZero() }
func (h helper) ready() bool  { return h.exists() && h.right.isZero() }

// siblingOf returns the child other than v, or none if v is no child.
func (h helper) siblingOf(v vertex) vertex {
	switch v {
	case h.left:
		return h.right
	case h.right:
		return h.left
	}
	return vertex{}
}

// replaceChild reports whether from was a child.
func (h *helper) replaceChild(from, to vertex) bool {
	switch from {
	case h.left:
		h.left = to
	case h.right:
		h.right = to
	default:
		return false
	}
	return true
}

// A position is where a host stands in the virtual tree, but for the children of
// its real vertex, which are the slots of its will.
type position struct {
	// parent is that of the real vertex. It is a helper exactly when the host has
	// a helper itself.
	parent vertex
	helper helper
}

func (p position) vertices() [4]vertex {
	return [...]vertex{p.parent, p.helper.parent, p.helper.left, p.helper.right}
}

// slotParent returns the host in whose will this one owns a slot, if there is one.
func (p position) slotParent() protocol.Host {
	above := p.parent
	if p.helper.ready() {
		above = p.helper.parent
	}
	if above.kind != realKind {
		return protocol.Host{}
	}
	return above.host
}
