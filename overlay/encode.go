package overlay

import (
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/protocol/pb"
)

// Encode returns the body of the frame that carries m.
func Encode(m Message) []byte { return EncodeInto(nil, m) }

// EncodeInto is Encode, and overwrites spare if that has room for the body.
func EncodeInto(spare []byte, m Message) []byte {
	body, err := proto.MarshalOptions{}.MarshalAppend(spare[:0], m.envelope())
	if err != nil {
		panic(err) // only text that is not UTF-8 fails, and none gets here
	}
	return body
}

func (m *hello) envelope() *pb.Envelope {
	text := func(s string) string { return strings.ToValidUTF8(s, "?") }
	return &pb.Envelope{Body: &pb.Envelope_Hello{Hello: &pb.Hello{
		Host: m.host.Proto(), Name: text(m.name), Network: text(m.network), Protocol: text(m.protocol), Boot: m.boot,
	}}}
}

func (m *heartbeat) envelope() *pb.Envelope {
	l := m.label
	return &pb.Envelope{Body: &pb.Envelope_Heartbeat{Heartbeat: &pb.Heartbeat{
		Label:       &pb.Label{Leader: string(l.leader), Incarnation: l.incarnation, Beat: l.beat},
		WillVersion: m.willVersion,
	}}}
}

func (m *willUpdate) envelope() *pb.Envelope {
	out := &pb.WillUpdate{Version: m.version, Base: m.base, SameEstate: m.sameEstate}
	for _, n := range m.set {
		out.Set = append(out.Set, &pb.Neighbor{
			Host: n.Host.Proto(), Near: n.Near, Far: n.Far, StandIn: n.StandIn, Healing: n.Healing, Bridge: n.Bridge,
		})
	}
	for _, id := range m.removed {
		out.Removed = append(out.Removed, string(id))
	}
	if m.estate != nil {
		out.Estate = m.estate.Marshal()
	}
	return &pb.Envelope{Body: &pb.Envelope_WillUpdate{WillUpdate: out}}
}

func (m *summons) envelope() *pb.Envelope {
	return &pb.Envelope{Body: &pb.Envelope_Summons{Summons: &pb.Summons{Suspect: m.suspect.Proto()}}}
}

func (m *testimony) envelope() *pb.Envelope {
	return &pb.Envelope{Body: &pb.Envelope_Testimony{Testimony: &pb.Testimony{Suspect: m.suspect.Proto(), Alive: m.alive}}}
}

func (m *relay) envelope() *pb.Envelope {
	return &pb.Envelope{Body: &pb.Envelope_Relay{Relay: &pb.Relay{
		From: m.from.Proto(), To: m.to.Proto(), Envelope: Encode(m.content), Boot: m.boot,
	}}}
}

func (m *obituary) envelope() *pb.Envelope {
	return &pb.Envelope{Body: &pb.Envelope_Obituary{Obituary: &pb.Obituary{Incarnation: m.incarnation, Links: uint32(m.links)}}}
}

func (m *question) envelope() *pb.Envelope {
	return &pb.Envelope{Body: &pb.Envelope_Inquiry{Inquiry: &pb.Inquiry{Sender: m.sender.envelope().GetReport()}}}
}

func (m *report) envelope() *pb.Envelope {
	return &pb.Envelope{Body: &pb.Envelope_Report{Report: &pb.Report{
		Leader: string(m.leader), Root: m.root.Proto(), Parent: m.parent.Proto(), Member: m.member, Seeking: m.seeking,
	}}}
}

func (m *repair) envelope() *pb.Envelope {
	return &pb.Envelope{Body: &pb.Envelope_Healing{Healing: m.content.Marshal()}}
}

func (m *freight) envelope() *pb.Envelope {
	return &pb.Envelope{Body: &pb.Envelope_Traffic{Traffic: m.frame.Proto()}}
}

func (*bye) envelope() *pb.Envelope        { return &pb.Envelope{Body: &pb.Envelope_Bye{}} }
func (*willWanted) envelope() *pb.Envelope { return &pb.Envelope{Body: &pb.Envelope_WillWanted{}} }
func (*ping) envelope() *pb.Envelope       { return &pb.Envelope{Body: &pb.Envelope_Ping{}} }
func (*pong) envelope() *pb.Envelope       { return &pb.Envelope{Body: &pb.Envelope_Pong{}} }
func (*leaving) envelope() *pb.Envelope    { return &pb.Envelope{Body: &pb.Envelope_Leaving{}} }
func (*duplicate) envelope() *pb.Envelope  { return &pb.Envelope{Body: &pb.Envelope_Duplicate{}} }
func (*unknown) envelope() *pb.Envelope    { return &pb.Envelope{} }
