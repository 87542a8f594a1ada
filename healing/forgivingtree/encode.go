package forgivingtree

import (
	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/protocol/pb"
)

func (m *message) Marshal() []byte {
	out := &pb.TreeMessage{Epoch: m.tree.number, Merges: m.tree.merges, Root: m.tree.root.Proto(), Widest: uint32(m.widest)}
	m.body.encode(out)
	data, err := proto.Marshal(out)
	if err != nil {
		panic(err) // only text that is not UTF-8 fails, and hosts are ASCII
	}
	return data
}

func (v vertex) proto() *pb.TreeMessage_Vertex {
	if v.isZero() {
		return nil
	}
	return &pb.TreeMessage_Vertex{Host: v.host.Proto(), Kind: v.kind}
}

func (b *standing) encode(out *pb.TreeMessage) {
	out.Body = &pb.TreeMessage_Standing_{Standing: &pb.TreeMessage_Standing{
		Stage: b.stage, Parent: b.treeParent.Proto(), Hops: b.cost.hops, Healing: b.cost.healing,
	}}
}

func (b *deed) encode(out *pb.TreeMessage) {
	p, helper := b.portion, b.position.helper
	d := &pb.TreeMessage_Deed{
		Duty:      b.duty,
		AboveSlot: p.aboveSlot.Proto(), AboveInner: p.aboveInner.Proto(), Left: p.left.Proto(), Right: p.right.Proto(), Top: p.top.Proto(),
		Parent:       b.position.parent.proto(),
		HelperParent: helper.parent.proto(), HelperLeft: helper.left.proto(), HelperRight: helper.right.proto(),
		Depth: b.ancestry.depth,
	}
	for _, host := range b.ancestry.ancestors {
		d.Ancestors = append(d.Ancestors, host.Proto())
	}
	out.Body = &pb.TreeMessage_Deed_{Deed: d}
}

func (b *rewire) encode(out *pb.TreeMessage) {
	r := &pb.TreeMessage_Rewire{Dead: b.dead.Proto()}
	for _, s := range b.swaps {
		r.Swaps = append(r.Swaps, &pb.TreeMessage_Swap{AtHelper: s.atHelper, Parent: s.parent, From: s.from.proto(), To: s.to.proto()})
	}
	out.Body = &pb.TreeMessage_Rewire_{Rewire: r}
}

func (b *receipt) encode(out *pb.TreeMessage) {
	out.Body = &pb.TreeMessage_Receipt_{Receipt: &pb.TreeMessage_Receipt{Deed: b.deed}}
}
