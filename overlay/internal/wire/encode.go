package wire

import (
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/protocol/pb"
)

// Encode returns the body of the frame that carries m. It overwrites spare, if that
// has room for the body.
func Encode(spare []byte, m Message) []byte {
	body, err := proto.MarshalOptions{}.MarshalAppend(spare[:0], m.envelope())
	if err != nil {
		panic(err) // only text that is not UTF-8 fails, and none gets here
	}
	return body
}

func (m *Hello) envelope() *pb.Envelope {
	text := func(s string) string { return strings.ToValidUTF8(s, "?") }
	out := &pb.Hello{Host: m.Host.Proto(), Name: text(m.Name), Network: text(m.Network), Protocol: text(m.Protocol), Boot: m.Boot}
	out.Early, out.SilenceMs = m.Early, encodeSilence(m.Silence)
	for _, f := range m.Features {
		out.Features = append(out.Features, string(f))
	}
	return &pb.Envelope{Body: &pb.Envelope_Hello{Hello: out}}
}

func (m *Heartbeat) envelope() *pb.Envelope {
	l := m.Label
	return &pb.Envelope{Body: &pb.Envelope_Heartbeat{Heartbeat: &pb.Heartbeat{
		Label:       &pb.Label{Leader: string(l.Leader), Incarnation: l.Incarnation, Beat: l.Beat, LifeMs: encodeSilence(l.Life)},
		WillVersion: m.WillVersion,
	}}}
}

func (m *WillUpdate) envelope() *pb.Envelope {
	out := &pb.WillUpdate{Version: m.Version, Base: m.Base, SameEstate: m.SameEstate}
	for _, n := range m.Set {
		out.Set = append(out.Set, &pb.Neighbor{
			Host: n.Host.Proto(), Near: n.Near, Far: n.Far, StandIn: n.StandIn, Healing: n.Healing, Bridge: n.Bridge,
		})
	}
	for _, id := range m.Removed {
		out.Removed = append(out.Removed, string(id))
	}
	if m.Estate != nil {
		out.Estate = m.Estate.Marshal()
	}
	return &pb.Envelope{Body: &pb.Envelope_WillUpdate{WillUpdate: out}}
}

func (m *Summons) envelope() *pb.Envelope {
	return &pb.Envelope{Body: &pb.Envelope_Summons{Summons: &pb.Summons{Suspect: m.Suspect.Proto()}}}
}

func (m *Testimony) envelope() *pb.Envelope {
	return &pb.Envelope{Body: &pb.Envelope_Testimony{Testimony: &pb.Testimony{Suspect: m.Suspect.Proto(), Alive: m.Alive}}}
}

func (m *Relay) envelope() *pb.Envelope {
	content := m.encoded
	if content == nil {
		content = Encode(nil, m.Content)
	}
	return &pb.Envelope{Body: &pb.Envelope_Relay{Relay: &pb.Relay{
		From: m.From.Proto(), To: m.To.Proto(), Envelope: content, Boot: m.Boot,
	}}}
}

func (m *Obituary) envelope() *pb.Envelope {
	return &pb.Envelope{Body: &pb.Envelope_Obituary{Obituary: &pb.Obituary{Incarnation: m.Incarnation, Links: uint32(m.Links)}}}
}

func (m *Inquiry) envelope() *pb.Envelope {
	return &pb.Envelope{Body: &pb.Envelope_Inquiry{Inquiry: &pb.Inquiry{Sender: m.Sender.envelope().GetReport()}}}
}

func (m *Report) envelope() *pb.Envelope {
	return &pb.Envelope{Body: &pb.Envelope_Report{Report: &pb.Report{
		Leader: string(m.Leader), Root: m.Root.Proto(), Parent: m.Parent.Proto(), Member: m.Member, Seeking: m.Seeking,
	}}}
}

func (m *Repair) envelope() *pb.Envelope {
	return &pb.Envelope{Body: &pb.Envelope_Healing{Healing: m.Content.Marshal()}}
}

func (m *Traffic) envelope() *pb.Envelope {
	return &pb.Envelope{Body: &pb.Envelope_Traffic{Traffic: m.Frame.Proto()}}
}

func (*Bye) envelope() *pb.Envelope        { return &pb.Envelope{Body: &pb.Envelope_Bye{}} }
func (*WillWanted) envelope() *pb.Envelope { return &pb.Envelope{Body: &pb.Envelope_WillWanted{}} }
func (*Ping) envelope() *pb.Envelope       { return &pb.Envelope{Body: &pb.Envelope_Ping{}} }
func (*Pong) envelope() *pb.Envelope       { return &pb.Envelope{Body: &pb.Envelope_Pong{}} }
func (*Leaving) envelope() *pb.Envelope    { return &pb.Envelope{Body: &pb.Envelope_Leaving{}} }
func (*Duplicate) envelope() *pb.Envelope  { return &pb.Envelope{Body: &pb.Envelope_Duplicate{}} }
func (*Unknown) envelope() *pb.Envelope    { return &pb.Envelope{} }
