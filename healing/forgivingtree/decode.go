package forgivingtree

import (
	"errors"
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/healing/internal/unknown"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

func decode(data []byte) (healing.Message, error) {
	var in pb.TreeMessage
	if err := proto.Unmarshal(data, &in); err != nil {
		return nil, err
	}
	if in.GetBody() == nil {
		return unknown.Decode(data, &in)
	}
	var d decoder
	m := &message{
		tree: treeID{
			epoch{d.number("epoch", in.GetEpoch(), protocol.MaxCounter), d.number("merges", in.GetMerges(), protocol.MaxCounter)},
			d.host(in.GetRoot()),
		},
		widest: int(d.number("slots", uint64(in.GetWidest()), protocol.MaxLinks)),
		body:   d.body(&in),
	}
	if err := errors.Join(d.problems...); err != nil {
		return nil, err
	}
	return m, nil
}

// A decoder collects what is wrong, so that its methods can nest. No list is read
// past its limit, so the problems are few.
type decoder struct{ problems []error }

func (d *decoder) require(ok bool, problem string) {
	if !ok {
		d.problems = append(d.problems, errors.New(problem))
	}
}

// number returns n, or 0 if it is over the limit.
func (d *decoder) number(what string, n, limit uint64) uint64 {
	if n > limit {
		d.problems = append(d.problems, fmt.Errorf("%s: %d is over the limit of %d", what, n, limit))
		return 0
	}
	return n
}

func (d *decoder) body(in *pb.TreeMessage) body {
	switch b := in.GetBody().(type) {
	case *pb.TreeMessage_Standing_:
		s := b.Standing
		return &standing{
			stage:      stage(d.number("stage", uint64(s.GetStage()), uint64(planted))),
			treeParent: d.optionalHost(s.GetParent()),
			cost:       cost{d.number("healing links", s.GetHealing(), protocol.MaxCounter), d.number("hops", s.GetHops(), protocol.MaxCounter)},
		}
	case *pb.TreeMessage_Deed_:
		return &deed{d.assignment(b.Deed), d.ancestry(b.Deed)}
	case *pb.TreeMessage_Rewire_:
		r, swaps := &rewire{dead: d.host(b.Rewire.GetDead())}, b.Rewire.GetSwaps()
		for _, s := range swaps[:d.number("swaps", uint64(len(swaps)), maxSwaps)] {
			from, to := d.vertex(s.GetFrom(), awaitedKind), d.vertex(s.GetTo(), helperKind)
			d.require(!from.isZero() && !to.isZero(), "a swap lacks a vertex")
			r.swaps = append(r.swaps, swap{s.GetAtHelper(), s.GetParent(), from, to})
		}
		return r
	case *pb.TreeMessage_Receipt_:
		return &receipt{deed: b.Receipt.GetDeed()}
	}
	d.require(false, fmt.Sprintf("no decoder for %T", in.GetBody()))
	return nil
}

func (d *decoder) assignment(in *pb.TreeMessage_Deed) assignment {
	p := portion{
		aboveSlot: d.optionalHost(in.GetAboveSlot()), aboveInner: d.optionalHost(in.GetAboveInner()),
		left: d.optionalHost(in.GetLeft()), right: d.optionalHost(in.GetRight()), top: d.optionalHost(in.GetTop()),
	}
	b := assignment{duty(d.number("duty", uint64(in.GetDuty()), uint64(executor))), p, position{
		d.vertex(in.GetParent(), helperKind),
		helper{d.vertex(in.GetHelperParent(), helperKind), d.vertex(in.GetHelperLeft(), helperKind), d.vertex(in.GetHelperRight(), helperKind)},
	}}
	d.require(b.duty != owner || !p.aboveSlot.IsZero() && !p.left.IsZero() && !p.right.IsZero(), "an owner's portion lacks a neighbour")
	d.require(b.duty != heir || p.aboveSlot.IsZero() == p.top.IsZero(), "an heir's portion has only one of its parent and the top")
	return b
}

func (d *decoder) ancestry(in *pb.TreeMessage_Deed) ancestry {
	l, ancestors := ancestry{depth: d.number("depth", in.GetDepth(), protocol.MaxCounter)}, in.GetAncestors()
	for _, host := range ancestors[:d.number("ancestors", uint64(len(ancestors)), min(l.depth, healing.MaxAncestors))] {
		l.ancestors = append(l.ancestors, d.host(host))
	}
	return l
}

// vertex allows the kinds up to last.
func (d *decoder) vertex(in *pb.TreeMessage_Vertex, last kind) vertex {
	if in == nil {
		return vertex{}
	}
	return vertex{d.host(in.GetHost()), kind(d.number("kind of vertex", uint64(in.GetKind()), uint64(last)))}
}

func (d *decoder) host(in *pb.Host) protocol.Host {
	host, err := protocol.HostFromProto(in)
	if err != nil {
		d.problems = append(d.problems, err)
	}
	return host
}

func (d *decoder) optionalHost(in *pb.Host) protocol.Host {
	if in == nil {
		return protocol.Host{}
	}
	return d.host(in)
}
