package forgivinggraph

import (
	"errors"
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/healing/internal/unknown"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

const (
	// maxHeight allows trees of a trillion places.
	maxHeight = 40
	// maxAnchors is what a will can hold: its base edges, and three links for
	// each of as many places.
	maxAnchors = 4 * protocol.MaxLinks
)

// A decoder keeps the first error, so that its methods can nest.
type decoder struct {
	hosts []protocol.Host
	err   error
}

func decode(data []byte) (healing.Message, error) {
	var in pb.GraphMessage
	if err := proto.Unmarshal(data, &in); err != nil {
		return nil, err
	}
	d := new(decoder)
	for _, h := range in.GetHosts() {
		host, err := protocol.HostFromProto(h)
		if err != nil {
			return nil, err
		}
		d.hosts = append(d.hosts, host)
	}
	if in.GetBody() == nil {
		return unknown.Decode(data, &in)
	}
	m := &message{from: d.optionalRef(in.GetFrom()), to: d.optionalRef(in.GetTo()), ballot: d.ballot(in.GetBallot())}
	m.body = d.body(&in)
	if d.err != nil {
		return nil, d.err
	}
	return m, nil
}

func (d *decoder) body(in *pb.GraphMessage) body {
	switch b := in.GetBody().(type) {
	case *pb.GraphMessage_Probe:
		d.atMost("anchors", uint64(len(b.Probe.GetSlice())), maxAnchors)
		d.atMost("wills named", uint64(len(b.Probe.GetNamed())), maxNamed)
		return &probe{
			id: b.Probe.GetId(), slice: mapped(b.Probe.GetSlice(), d.ref), named: mapped(b.Probe.GetNamed(), d.willName),
			abandoned: d.ballot(b.Probe.GetAbandoned()),
		}
	case *pb.GraphMessage_Echo:
		return d.echo(b.Echo)
	case *pb.GraphMessage_Count:
		return &count{}
	case *pb.GraphMessage_Tokens:
		return d.tokens(b.Tokens)
	case *pb.GraphMessage_Commit:
		d.atMost("fates", uint64(len(b.Commit.GetFates())), maxHeight+1)
		return &commit{fates: mapped(b.Commit.GetFates(), d.fate), top: d.optionalRef(b.Commit.GetTop()), open: b.Commit.GetOpen()}
	case *pb.GraphMessage_Adopt:
		return &adopt{parent: d.ref(b.Adopt.GetParent())}
	case *pb.GraphMessage_OpenTop:
		return &openTop{}
	case *pb.GraphMessage_Estate:
		d.atMost("places", uint64(len(b.Estate.GetPlaces())), protocol.MaxLinks)
		return &estate{places: mapped(b.Estate.GetPlaces(), d.placeRole), open: b.Estate.GetOpen()}
	}
	d.fail(fmt.Errorf("no decoder for %T", in.GetBody()))
	return nil
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

func (d *decoder) atMost(what string, got, limit uint64) {
	if got > limit {
		d.fail(fmt.Errorf("%s: %d is over the limit of %d", what, got, limit))
	}
}

func (d *decoder) host(index uint32) protocol.Host {
	if uint64(index) >= uint64(len(d.hosts)) {
		d.fail(fmt.Errorf("host %d is not among the %d listed", index, len(d.hosts)))
		return protocol.Host{}
	}
	return d.hosts[index]
}

func (d *decoder) ref(in *pb.Ref) ref {
	if in == nil {
		d.fail(errors.New("a ref is missing"))
	}
	return d.optionalRef(in)
}

func (d *decoder) optionalRef(in *pb.Ref) ref {
	if in == nil {
		return ref{}
	}
	return ref{d.host(in.GetHost()), in.GetNumber()}
}

func (d *decoder) ballot(in *pb.Ballot) ballot {
	d.atMost("round", in.GetRound(), protocol.MaxCounter)
	return ballot{in.GetRound(), d.optionalRef(in.GetInitiator())}
}

func (d *decoder) height(in uint32) int32 {
	d.atMost("height", uint64(in), maxHeight)
	return int32(in)
}

func (d *decoder) willName(in *pb.WillName) willName {
	return willName{d.host(in.GetHost()), in.GetVersion()}
}

func (d *decoder) echo(in *pb.Echo) *echo {
	d.atMost("echo result", uint64(in.GetResult()), uint64(gone))
	e := &echo{id: in.GetId(), result: in.GetResult(), skipCount: in.GetSkipCount(), uncommitted: in.GetUncommitted()}
	if in.GetTokens() != nil {
		e.tokens = d.tokens(in.GetTokens())
	}
	if (e.tokens != nil) != (e.skipCount && e.result == joined) {
		d.fail(errors.New("an echo must have tokens exactly if it joins and skips the count"))
	}
	return e
}

func (d *decoder) tokens(in *pb.Tokens) *tokens {
	d.atMost("tokens", uint64(len(in.GetTokens())), maxHeight+1)
	return &tokens{tokens: mapped(in.GetTokens(), d.token), open: in.GetOpen()}
}

func (d *decoder) token(in *pb.Token) token {
	t := token{height: d.height(in.GetHeight()), spare: d.ref(in.GetSpare()), root: d.optionalRef(in.GetRoot()), linked: in.GetLinked()}
	if (t.height == 0) != t.root.isZero() {
		d.fail(errors.New("a token must have a root exactly if it has a height"))
	}
	return t
}

func (d *decoder) link(in *pb.TreeLink) link {
	if in == nil {
		return link{}
	}
	return link{d.ref(in.GetTo()), d.ballot(in.GetBallot()), shape{d.height(in.GetHeight()), in.GetPerfect()}}
}

func (d *decoder) role(in *pb.Role) role {
	return role{d.link(in.GetParent()), d.link(in.GetLeft()), d.link(in.GetRight()), shape{d.height(in.GetHeight()), in.GetPerfect()}}
}

func (d *decoder) fate(in *pb.Fate) fate {
	return fate{d.role(in.GetSpare()), d.optionalRef(in.GetRootParent())}
}

func (d *decoder) placeRole(in *pb.Place) placeRole {
	return placeRole{in.GetNumber(), d.role(in.GetRole())}
}
