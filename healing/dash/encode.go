package dash

import (
	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

func (m *ask) Marshal() []byte {
	return marshal(&pb.DashMessage{Body: &pb.DashMessage_Ask{Ask: &pb.DashAsk{Number: m.number, Dead: encodeHosts(m.dead)}}})
}

func (m *answer) Marshal() []byte {
	out := &pb.DashAnswer{Number: m.number}
	if s := m.snapshot; s != nil {
		out.Standing = &pb.DashStanding{InitialId: s.initial, Component: s.component.encode(), Delta: int32(s.delta), Tied: s.tied}
	}
	for _, w := range m.wills {
		out.Wills = append(out.Wills, &pb.DashWill{Dead: w.dead.Proto(), Mourners: encodeHosts(w.participants)})
	}
	return marshal(&pb.DashMessage{Body: &pb.DashMessage_Answer{Answer: out}})
}

func (m *order) Marshal() []byte {
	out := &pb.DashOrder{Dead: encodeHosts(m.dead), Links: encodeHosts(m.links)}
	if m.component != nil {
		out.Component = m.component.encode()
	}
	return marshal(&pb.DashMessage{Body: &pb.DashMessage_Order{Order: out}})
}

func (m *estate) Marshal() []byte {
	return marshal(&pb.DashMessage{Body: &pb.DashMessage_Estate{Estate: m.component.encode()}})
}

func (c component) encode() *pb.DashComponent {
	return &pb.DashComponent{Generation: c.generation, Id: c.id}
}

func encodeHosts(hosts []protocol.Host) []*pb.Host {
	out := make([]*pb.Host, len(hosts))
	for i, host := range hosts {
		out[i] = host.Proto()
	}
	return out
}

func marshal(m *pb.DashMessage) []byte {
	data, err := proto.Marshal(m)
	if err != nil {
		panic(err) // only text that is not UTF-8 fails, and hosts are ASCII
	}
	return data
}
