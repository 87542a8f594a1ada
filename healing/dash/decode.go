package dash

import (
	"errors"
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/healing/internal/unknown"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// A decoder keeps the first error, so that its methods can nest.
type decoder struct{ err error }

func decode(data []byte) (healing.Message, error) {
	var in pb.DashMessage
	if err := proto.Unmarshal(data, &in); err != nil {
		return nil, err
	}
	var (
		d decoder
		m healing.Message
	)
	switch body := in.GetBody().(type) {
	case *pb.DashMessage_Ask:
		m = &ask{number: body.Ask.GetNumber(), dead: d.hosts("dead", body.Ask.GetDead(), maxJoined)}
	case *pb.DashMessage_Answer:
		m = d.answer(body.Answer)
	case *pb.DashMessage_Order:
		m = d.order(body.Order)
	case *pb.DashMessage_Estate:
		m = &estate{d.component(body.Estate)}
	default:
		return unknown.Decode(data, &in)
	}
	if d.err != nil {
		return nil, d.err
	}
	return m, nil
}

func (d *decoder) answer(in *pb.DashAnswer) *answer {
	m := &answer{number: in.GetNumber()}
	if s := in.GetStanding(); s != nil {
		m.snapshot = &snapshot{s.GetInitialId(), d.component(s.GetComponent()), int(s.GetDelta()), s.GetTied()}
	}
	if !d.within("wills", len(in.GetWills()), maxJoined) {
		return nil
	}
	room := maxParticipants
	for _, w := range in.GetWills() {
		participants := d.hosts("mourners", w.GetMourners(), room)
		m.wills, room = append(m.wills, will{d.host(w.GetDead()), participants}), room-len(participants)
	}
	return m
}

func (d *decoder) order(in *pb.DashOrder) *order {
	m := &order{dead: d.hosts("dead", in.GetDead(), maxJoined), links: d.hosts("links", in.GetLinks(), maxParticipants)}
	if in.GetComponent() != nil {
		c := d.component(in.GetComponent())
		m.component = &c
	}
	return m
}

func (d *decoder) component(in *pb.DashComponent) component {
	if in == nil {
		d.fail(errors.New("a component ID is missing"))
	} else if in.GetGeneration() > protocol.MaxCounter {
		d.fail(fmt.Errorf("generation %d is out of range", in.GetGeneration()))
	}
	return component{in.GetGeneration(), in.GetId()}
}

func (d *decoder) hosts(what string, in []*pb.Host, limit int) (hosts []protocol.Host) {
	if d.within(what, len(in), limit) {
		for _, host := range in {
			hosts = append(hosts, d.host(host))
		}
	}
	return hosts
}

func (d *decoder) host(in *pb.Host) protocol.Host {
	host, err := protocol.HostFromProto(in)
	d.fail(err)
	return host
}

func (d *decoder) within(what string, count, limit int) bool {
	if count > limit {
		d.fail(fmt.Errorf("%s: %d is over the limit of %d", what, count, limit))
	}
	return count <= limit
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}
