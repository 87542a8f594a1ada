package wire

import (
	"errors"
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/members/record"
	"github.com/healnode/healnode/overlay/internal/traffic"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// Decode reverses Encode for a node that runs the given protocol. It refuses a
// message that is malformed or breaks a limit. It keeps nothing of body, and any
// goroutine may call it.
func Decode(p healing.Protocol, body []byte) (Message, error) {
	m, err := decode(p, body, false)
	if err != nil {
		return nil, fmt.Errorf("malformed message: %w", err)
	}
	return m, nil
}

// decode returns a message that is of no use if there is an error.
func decode(p healing.Protocol, body []byte, relayed bool) (Message, error) {
	var in pb.Envelope
	if err := proto.Unmarshal(body, &in); err != nil {
		return nil, err
	}
	switch b := in.GetBody().(type) {
	case *pb.Envelope_Hello:
		return decodeHello(b.Hello)
	case *pb.Envelope_Heartbeat:
		in := b.Heartbeat.GetLabel()
		l := Label{protocol.ID(in.GetLeader()), Counter{in.GetIncarnation(), in.GetBeat()}, decodeSilence(in.GetLifeMs())}
		m := &Heartbeat{Label: l, WillVersion: b.Heartbeat.GetWillVersion()}
		if l.Leader == "" && !relayed {
			return m, nil
		}
		return m, l.Leader.Check()
	case *pb.Envelope_WillUpdate:
		return decodeWill(p, b.WillUpdate)
	case *pb.Envelope_Summons:
		suspect, err := protocol.HostFromProto(b.Summons.GetSuspect())
		return &Summons{suspect}, err
	case *pb.Envelope_Testimony:
		suspect, err := protocol.HostFromProto(b.Testimony.GetSuspect())
		return &Testimony{suspect, b.Testimony.GetAlive()}, err
	case *pb.Envelope_Relay:
		if relayed {
			return nil, errors.New("a relay holds a relay")
		}
		from, fromErr := protocol.HostFromProto(b.Relay.GetFrom())
		to, toErr := protocol.HostFromProto(b.Relay.GetTo())
		content, err := decode(p, b.Relay.GetEnvelope(), true)
		return &Relay{from, to, content, b.Relay.GetBoot(), b.Relay.GetEnvelope()}, errors.Join(fromErr, toErr, err)
	case *pb.Envelope_Obituary:
		return &Obituary{b.Obituary.GetIncarnation(), int(min(b.Obituary.GetLinks(), protocol.MaxLinks))}, nil
	case *pb.Envelope_Inquiry:
		sender, err := decodeReport(b.Inquiry.GetSender())
		return &Inquiry{*sender}, err
	case *pb.Envelope_Report:
		return decodeReport(b.Report)
	case *pb.Envelope_Healing:
		content, err := p.Decode(b.Healing)
		return &Repair{content}, err
	case *pb.Envelope_Traffic:
		frame, err := traffic.FromProto(b.Traffic)
		return &Traffic{frame}, err
	case *pb.Envelope_Members:
		content, err := record.FromProto(b.Members)
		return &Members{content}, err
	case *pb.Envelope_Addresses:
		return decodeAddresses(b.Addresses)
	case *pb.Envelope_Reach:
		return decodeReach(b.Reach)
	case *pb.Envelope_Bye:
		return &Bye{}, nil
	case *pb.Envelope_WillWanted:
		return &WillWanted{}, nil
	case *pb.Envelope_Ping:
		return &Ping{}, nil
	case *pb.Envelope_Pong:
		return &Pong{}, nil
	case *pb.Envelope_Leaving:
		return &Leaving{}, nil
	case *pb.Envelope_Duplicate:
		return &Duplicate{}, nil
	}
	return &Unknown{}, nil
}

func decodeHello(in *pb.Hello) (*Hello, error) {
	if max(len(in.GetName()), len(in.GetNetwork()), len(in.GetProtocol())) > protocol.MaxName {
		return nil, fmt.Errorf("a name is over %d bytes", protocol.MaxName)
	}
	host, err := protocol.HostFromProto(in.GetHost())
	m := &Hello{Host: host, Name: in.GetName(), Network: in.GetNetwork(), Protocol: in.GetProtocol(), Boot: in.GetBoot()}
	m.Early, m.Silence = in.GetEarly(), decodeSilence(in.GetSilenceMs())
	for _, name := range in.GetFeatures() {
		if len(m.Features) == protocol.MaxFeatures || len(name) > protocol.MaxFeatureName {
			return nil, fmt.Errorf("a Hello has over %d features, or one of over %d bytes", protocol.MaxFeatures, protocol.MaxFeatureName)
		}
		m.Features = append(m.Features, protocol.Feature(name))
	}
	return m, err
}

func decodeReport(in *pb.Report) (*Report, error) {
	root, rootErr := optionalHost(in.GetRoot())
	parent, parentErr := optionalHost(in.GetParent())
	r := &Report{protocol.ID(in.GetLeader()), root, parent, in.GetMember(), in.GetSeeking()}
	return r, errors.Join(r.Leader.Check(), rootErr, parentErr)
}

func optionalHost(in *pb.Host) (protocol.Host, error) {
	if in == nil {
		return protocol.Host{}, nil
	}
	return protocol.HostFromProto(in)
}

func decodeWill(p healing.Protocol, in *pb.WillUpdate) (*WillUpdate, error) {
	if max(len(in.GetSet()), len(in.GetRemoved())) > protocol.MaxLinks {
		return nil, fmt.Errorf("a will has over %d entries", protocol.MaxLinks)
	}
	m := &WillUpdate{Version: in.GetVersion(), Base: in.GetBase(), SameEstate: in.GetSameEstate()}
	for i, n := range in.GetSet() {
		host, err := protocol.HostFromProto(n.GetHost())
		if err != nil {
			return nil, err
		}
		if i > 0 && host.ID() <= m.Set[i-1].Host.ID() {
			return nil, errors.New("a will is out of order")
		}
		m.Set = append(m.Set, healing.Neighbor{
			Host: host, Near: n.GetNear(), Far: n.GetFar(), StandIn: n.GetStandIn(), Healing: n.GetHealing(), Bridge: n.GetBridge(),
		})
	}
	for _, id := range in.GetRemoved() {
		m.Removed = append(m.Removed, protocol.ID(id))
	}
	if in.Estate == nil {
		return m, nil
	}
	var err error
	m.Estate, err = p.Decode(in.GetEstate())
	return m, err
}
