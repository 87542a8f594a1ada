package forgivinggraph

import (
	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// An encoder lists each host of a message once, since refs repeat them.
type encoder struct {
	hosts []*pb.Host
	index map[protocol.Host]uint32
}

func (m *message) Marshal() []byte {
	e := &encoder{index: map[protocol.Host]uint32{}}
	out := &pb.GraphMessage{From: e.ref(m.from), To: e.ref(m.to), Ballot: e.ballot(m.ballot)}
	m.body.encode(e, out)
	out.Hosts = e.hosts
	data, err := proto.Marshal(out)
	if err != nil {
		panic(err) // only text that is not UTF-8 fails, and hosts are ASCII
	}
	return data
}

func (e *encoder) host(h protocol.Host) uint32 {
	i, ok := e.index[h]
	if !ok {
		i = uint32(len(e.hosts))
		e.index[h], e.hosts = i, append(e.hosts, h.Proto())
	}
	return i
}

func (e *encoder) ref(r ref) *pb.Ref {
	if r.isZero() {
		return nil
	}
	return &pb.Ref{Host: e.host(r.host), Number: r.number}
}

func (e *encoder) ballot(b ballot) *pb.Ballot {
	if b == (ballot{}) {
		return nil
	}
	return &pb.Ballot{Round: b.round, Initiator: e.ref(b.initiator)}
}

func (e *encoder) link(l link) *pb.TreeLink {
	if l.to.isZero() {
		return nil
	}
	return &pb.TreeLink{To: e.ref(l.to), Ballot: e.ballot(l.ballot), Height: uint32(l.height), Perfect: l.perfect}
}

func (e *encoder) role(r role) *pb.Role {
	return &pb.Role{
		Parent: e.link(r.parent), Left: e.link(r.left), Right: e.link(r.right),
		Height: uint32(r.height), Perfect: r.perfect,
	}
}

func (b *probe) encode(e *encoder, out *pb.GraphMessage) {
	out.Body = &pb.GraphMessage_Probe{Probe: &pb.Probe{
		Id:    b.id,
		Slice: mapped(b.slice, e.ref),
		Named: mapped(b.named, func(n willName) *pb.WillName {
			return &pb.WillName{Host: e.host(n.host), Version: n.version}
		}),
		Abandoned: e.ballot(b.abandoned),
	}}
}

func (b *echo) encode(e *encoder, out *pb.GraphMessage) {
	out.Body = &pb.GraphMessage_Echo{Echo: &pb.Echo{
		Id: b.id, Result: b.result, SkipCount: b.skipCount, Tokens: e.tokens(b.tokens), Uncommitted: b.uncommitted,
	}}
}

func (*count) encode(_ *encoder, out *pb.GraphMessage) {
	out.Body = &pb.GraphMessage_Count{Count: &pb.Count{}}
}

func (b *tokens) encode(e *encoder, out *pb.GraphMessage) {
	out.Body = &pb.GraphMessage_Tokens{Tokens: e.tokens(b)}
}

func (e *encoder) tokens(b *tokens) *pb.Tokens {
	if b == nil {
		return nil
	}
	return &pb.Tokens{
		Open: b.open,
		Tokens: mapped(b.tokens, func(t token) *pb.Token {
			return &pb.Token{Height: uint32(t.height), Spare: e.ref(t.spare), Root: e.ref(t.root), Linked: t.linked}
		}),
	}
}

func (b *commit) encode(e *encoder, out *pb.GraphMessage) {
	out.Body = &pb.GraphMessage_Commit{Commit: &pb.Commit{
		Open: b.open,
		Top:  e.ref(b.top),
		Fates: mapped(b.fates, func(f fate) *pb.Fate {
			return &pb.Fate{Spare: e.role(f.spare), RootParent: e.ref(f.rootParent)}
		}),
	}}
}

func (b *adopt) encode(e *encoder, out *pb.GraphMessage) {
	out.Body = &pb.GraphMessage_Adopt{Adopt: &pb.Adopt{Parent: e.ref(b.parent)}}
}

func (*openTop) encode(_ *encoder, out *pb.GraphMessage) {
	out.Body = &pb.GraphMessage_OpenTop{OpenTop: &pb.OpenTop{}}
}

func (b *estate) encode(e *encoder, out *pb.GraphMessage) {
	out.Body = &pb.GraphMessage_Estate{Estate: &pb.Estate{
		Open:   b.open,
		Places: mapped(b.places, func(s placeRole) *pb.Place { return &pb.Place{Number: s.number, Role: e.role(s.role)} }),
	}}
}

func mapped[From, To any](items []From, convert func(From) To) []To {
	var converted []To
	for _, item := range items {
		converted = append(converted, convert(item))
	}
	return converted
}
