package forgivingtree

import (
	"fmt"

	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// A message counts only within the spanning tree that it names.
type message struct {
	tree treeID
	// widest is the most slots that the sender has known a will to have. The
	// protocol has no use for it, but the bound on distance is in terms of it.
	widest int
	body   body
}

type body interface {
	fmt.Stringer
	encode(*pb.TreeMessage)
}

// A standing is the estate: how far its host has come in building the spanning
// tree. It does not change once planted, so repairs add nothing to the will.
type standing struct {
	stage stage
	// treeParent is zero at the root.
	treeParent protocol.Host
	cost       cost
}

type stage = pb.TreeMessage_Stage

const (
	seeking = pb.TreeMessage_STAGE_SEEKING // it, or one below it, may yet find a better parent
	steady  = pb.TreeMessage_STAGE_STEADY  // none of them will
	planted = pb.TreeMessage_STAGE_PLANTED // it is in the virtual tree
)

// A deed hands over an assignment, in place of the sender's last.
type deed struct {
	assignment
	// ancestry is set in the deed that plants the receiver.
	ancestry ancestry
}

func (b *deed) plants() bool { return b.ancestry.depth > 0 }

// An ancestry is a host's way up the spanning tree, for those who judge the bounds.
type ancestry struct {
	depth     uint64
	ancestors []protocol.Host
}

// A rewire is all that its sender changes at one host because of one death.
type rewire struct {
	dead  protocol.Host
	swaps []swap
}

// A swap replaces the parent, or a child, of one of the receiver's vertices.
type swap struct {
	atHelper, parent bool
	from, to         vertex
}

// A receipt says that a deed is held, or else that a rewire is done.
type receipt struct{ deed bool }

func (m *message) String() string { return fmt.Sprintf("%s; in tree %s", m.body, m.tree) }

func (b *standing) String() string {
	return fmt.Sprintf("%s under %s, %d hops", [...]string{"seeking", "steady", "planted"}[b.stage], realOf(b.treeParent), b.cost.hops)
}

func (b *deed) String() string {
	return "deed " + [...]string{"revoked", "to an owner", "to the heir", "to the executor"}[b.duty]
}

func (b *rewire) String() string {
	text := "rewire for " + b.dead.String()
	for _, s := range b.swaps {
		text += fmt.Sprintf(", %s to %s", s.from, s.to)
	}
	return text
}

func (*receipt) String() string { return "receipt" }
