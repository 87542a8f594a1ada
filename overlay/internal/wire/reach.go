package wire

import (
	"errors"
	"fmt"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// MaxGateways is the most that one message may name.
const MaxGateways = 4

// Reach is a message about who can dial whom. reach.proto says what each one means.
type Reach interface {
	Message
	isReach()
}

type reach struct{}

func (reach) isReach()                {}
func (reach) needs() protocol.Feature { return protocol.FeatureRelays }

// The messages that are a Reach.
type (
	// DialBack asks the receiver to dial the sender.
	DialBack struct{ reach }
	// DialedBack answers DialBack.
	DialedBack struct {
		reach
		Reached bool
	}
	// Register tells a relay of a reservation there.
	Register struct {
		reach
		Standing bool
		Observer dial.Target
	}
	// Registered answers Register.
	Registered struct {
		reach
		Accepted, Standing bool
	}
	// Unregister ends a registration.
	Unregister struct{ reach }
	// Introduce asks a relay for a way to the target.
	Introduce struct {
		reach
		Target  dial.Target
		Witness bool
	}
	// Invite asks the receiver to reserve at the sender.
	Invite struct{ reach }
	// Introduced answers Introduce.
	Introduced struct {
		reach
		Peer    protocol.ID
		Outcome Outcome
	}
	// Gateways names relays that join sites.
	Gateways struct {
		reach
		Targets []dial.Target
	}
)

// Outcome is what came of an Introduce.
type Outcome int32

// The outcomes, numbered as in reach.proto.
const (
	Unreached Outcome = iota
	Gone
	Ready
	ReadyAsGateway
)

func (o Outcome) String() string { return [...]string{"unreached", "gone", "ready", "gateway"}[o] }

func (*DialBack) String() string     { return "dial-back" }
func (m *DialedBack) String() string { return fmt.Sprintf("dialed-back %t", m.Reached) }
func (m *Register) String() string   { return fmt.Sprintf("register, standing %t", m.Standing) }
func (m *Registered) String() string {
	return fmt.Sprintf("registered %t, standing %t", m.Accepted, m.Standing)
}
func (*Unregister) String() string   { return "unregister" }
func (m *Introduce) String() string  { return "introduce " + string(m.Target.Peer) }
func (*Invite) String() string       { return "invite" }
func (m *Introduced) String() string { return fmt.Sprintf("introduced %s: %s", m.Peer, m.Outcome) }

func (m *Gateways) String() string {
	text := "gateways"
	for _, t := range m.Targets {
		text += " " + string(t.Peer)
	}
	return text
}

func reachEnvelope(m *pb.Reach) *pb.Envelope { return &pb.Envelope{Body: &pb.Envelope_Reach{Reach: m}} }

func (*DialBack) envelope() *pb.Envelope {
	return reachEnvelope(&pb.Reach{Body: &pb.Reach_DialBack_{}})
}
func (*Invite) envelope() *pb.Envelope { return reachEnvelope(&pb.Reach{Body: &pb.Reach_Invite_{}}) }

func (*Unregister) envelope() *pb.Envelope {
	return reachEnvelope(&pb.Reach{Body: &pb.Reach_Unregister_{}})
}

func (m *DialedBack) envelope() *pb.Envelope {
	return reachEnvelope(&pb.Reach{Body: &pb.Reach_DialedBack_{DialedBack: &pb.Reach_DialedBack{Reached: m.Reached}}})
}

func (m *Register) envelope() *pb.Envelope {
	out := &pb.Reach_Register{Standing: m.Standing, Observer: encodeTarget(m.Observer)}
	return reachEnvelope(&pb.Reach{Body: &pb.Reach_Register_{Register: out}})
}

func (m *Registered) envelope() *pb.Envelope {
	out := &pb.Reach_Registered{Accepted: m.Accepted, Standing: m.Standing}
	return reachEnvelope(&pb.Reach{Body: &pb.Reach_Registered_{Registered: out}})
}

func (m *Introduce) envelope() *pb.Envelope {
	out := &pb.Reach_Introduce{Target: encodeTarget(m.Target), Witness: m.Witness}
	return reachEnvelope(&pb.Reach{Body: &pb.Reach_Introduce_{Introduce: out}})
}

func (m *Introduced) envelope() *pb.Envelope {
	out := &pb.Reach_Introduced{Id: string(m.Peer), Outcome: pb.Reach_Introduced_Outcome(m.Outcome)}
	return reachEnvelope(&pb.Reach{Body: &pb.Reach_Introduced_{Introduced: out}})
}

func (m *Gateways) envelope() *pb.Envelope {
	out := new(pb.Reach_Gateways)
	for _, t := range m.Targets {
		out.Targets = append(out.Targets, encodeTarget(t))
	}
	return reachEnvelope(&pb.Reach{Body: &pb.Reach_Gateways_{Gateways: out}})
}

// encodeTarget keeps as many addresses as a host may have.
func encodeTarget(t dial.Target) *pb.Reach_Target {
	if t.Peer == "" {
		return nil
	}
	return &pb.Reach_Target{Id: string(t.Peer), Addrs: protocol.NewHost(t.Peer, 0, t.Addrs).Addrs()}
}

func decodeTarget(in *pb.Reach_Target) (dial.Target, error) {
	host, err := protocol.HostFromProto(&pb.Host{Id: in.GetId(), Incarnation: 1, Addrs: in.GetAddrs()})
	return dial.To(host), err
}

func decodeReach(in *pb.Reach) (Message, error) {
	switch b := in.GetBody().(type) {
	case *pb.Reach_DialBack_:
		return &DialBack{}, nil
	case *pb.Reach_DialedBack_:
		return &DialedBack{Reached: b.DialedBack.GetReached()}, nil
	case *pb.Reach_Register_:
		m := &Register{Standing: b.Register.GetStanding()}
		var err error
		if observer := b.Register.GetObserver(); observer != nil {
			m.Observer, err = decodeTarget(observer)
		}
		return m, err
	case *pb.Reach_Registered_:
		return &Registered{Accepted: b.Registered.GetAccepted(), Standing: b.Registered.GetStanding()}, nil
	case *pb.Reach_Unregister_:
		return &Unregister{}, nil
	case *pb.Reach_Introduce_:
		target, err := decodeTarget(b.Introduce.GetTarget())
		return &Introduce{Target: target, Witness: b.Introduce.GetWitness()}, err
	case *pb.Reach_Invite_:
		return &Invite{}, nil
	case *pb.Reach_Introduced_:
		m := &Introduced{Peer: protocol.ID(b.Introduced.GetId()), Outcome: Outcome(b.Introduced.GetOutcome())}
		if m.Outcome < Unreached || m.Outcome > ReadyAsGateway {
			m.Outcome = Unreached // one of a later release
		}
		return m, m.Peer.Check()
	case *pb.Reach_Gateways_:
		return decodeGateways(b.Gateways)
	}
	return &Unknown{}, nil
}

func decodeGateways(in *pb.Reach_Gateways) (Message, error) {
	if len(in.GetTargets()) > MaxGateways {
		return nil, errors.New("there are too many gateways")
	}
	m := new(Gateways)
	for _, t := range in.GetTargets() {
		target, err := decodeTarget(t)
		if err != nil {
			return nil, err
		}
		m.Targets = append(m.Targets, target)
	}
	return m, nil
}
