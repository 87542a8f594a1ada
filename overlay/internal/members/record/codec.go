package record

import (
	"errors"
	"fmt"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

func (s Stamp) proto() *pb.MemberRecord_Stamp {
	return &pb.MemberRecord_Stamp{Epoch: s.Epoch, Version: s.Version, Boot: s.Boot}
}

func stampFromProto(in *pb.MemberRecord_Stamp) Stamp {
	return Stamp{in.GetEpoch(), in.GetVersion(), in.GetBoot()}
}

// causeFromProto reads a later release's cause as Unreachable: the member is not
// alive, for a reason that this node cannot name.
func causeFromProto(in pb.MemberRecord_Cause) Cause {
	return Cause(min(uint32(in), uint32(Unreachable)))
}

func (r *Record) marshal() []byte {
	out := &pb.MemberRecord{Id: string(r.ID), Incarnation: r.Incarnation, Stamp: r.Stamp.proto()}
	switch r.Kind {
	case Profile:
		name := strings.ToValidUTF8(r.Name, "?")
		out.Kind = &pb.MemberRecord_Profile_{Profile: &pb.MemberRecord_Profile{Name: name, Addrs: r.Addrs, Tags: r.Tags}}
	case Ties:
		out.Kind = &pb.MemberRecord_Ties_{Ties: r.tiesProto()}
	case Retirement:
		out.Kind = &pb.MemberRecord_Retirement_{Retirement: &pb.MemberRecord_Retirement{Author: string(r.Author)}}
	}
	body, err := proto.MarshalOptions{Deterministic: true}.Marshal(out)
	if err != nil {
		panic(err) // only text that is not UTF-8 fails, and CheckTags lets none get here
	}
	return body
}

func (r *Record) tiesProto() *pb.MemberRecord_Ties {
	out := &pb.MemberRecord_Ties{Left: r.Left}
	for _, l := range r.Links {
		key := uint64(l.Key)
		if l.Broken {
			key++
		}
		out.Keys, out.Incarnations = append(out.Keys, key), append(out.Incarnations, l.Incarnation)
	}
	for _, m := range r.Mute {
		out.Mute = append(out.Mute, &pb.MemberRecord_Mute{
			Id: string(m.Host.ID()), Incarnation: m.Host.Incarnation(), Name: strings.ToValidUTF8(m.Name, "?"), Addrs: m.Host.Addrs(),
		})
	}
	for _, v := range r.Verdicts {
		out.Verdicts = append(out.Verdicts, &pb.MemberRecord_Verdict{
			Key: uint64(v.Key), Incarnation: v.Incarnation, Cause: pb.MemberRecord_Cause(v.Cause), Held: v.Held.proto(),
		})
	}
	return out
}

// unmarshal checks a record against the limits, but not its signature. It returns nil
// for one of an unknown kind.
func unmarshal(body, signature []byte) (*Record, error) {
	if len(body) > maxBytes || len(signature) > maxSignature {
		return nil, fmt.Errorf("it is over %d bytes, or its signature over %d", maxBytes, maxSignature)
	}
	var in pb.MemberRecord
	if err := proto.Unmarshal(body, &in); err != nil {
		return nil, err
	}
	r := &Record{ID: protocol.ID(in.GetId()), Incarnation: in.GetIncarnation(), Stamp: stampFromProto(in.GetStamp()), body: body, signature: signature}
	if max(r.Incarnation, r.Stamp.Epoch, r.Stamp.Version) > protocol.MaxCounter {
		return nil, errors.New("a number is out of range")
	}
	var err error
	switch kind := in.GetKind().(type) {
	case *pb.MemberRecord_Profile_:
		err = r.readProfile(kind.Profile)
	case *pb.MemberRecord_Ties_:
		err = r.readTies(kind.Ties)
	case *pb.MemberRecord_Retirement_:
		r.Kind, r.Author = Retirement, protocol.ID(kind.Retirement.GetAuthor())
		err = r.Author.Check()
	default:
		return nil, nil
	}
	r.key = KeyOf(r.ID)
	return r, errors.Join(r.ID.Check(), err)
}

func (r *Record) readProfile(in *pb.MemberRecord_Profile) error {
	r.Kind, r.Name, r.Addrs, r.Tags = Profile, in.GetName(), in.GetAddrs(), in.GetTags()
	_, err := describe(string(r.ID), r.Incarnation, r.Name, r.Addrs)
	return errors.Join(err, CheckTags(r.Tags))
}

// describe checks a member's name and addresses.
func describe(id string, incarnation uint64, name string, addrs []string) (Mute, error) {
	if len(name) > protocol.MaxName {
		return Mute{}, fmt.Errorf("a name is over %d bytes", protocol.MaxName)
	}
	host, err := protocol.HostFromProto(&pb.Host{Id: id, Incarnation: incarnation, Addrs: addrs})
	return Mute{host, name}, err
}

func (r *Record) readTies(in *pb.MemberRecord_Ties) error {
	keys, incarnations := in.GetKeys(), in.GetIncarnations()
	if len(keys) != len(incarnations) || len(keys) > protocol.MaxLinks || len(in.GetMute()) > MaxMute || len(in.GetVerdicts()) > MaxVerdicts {
		return errors.New("its ties have too many entries, or half of one")
	}
	r.Kind, r.Left, r.Links = Ties, in.GetLeft(), make([]Link, len(keys))
	for i, key := range keys {
		r.Links[i] = Link{Key: Key(key) &^ kindBits, Incarnation: incarnations[i], Broken: key%2 == 1}
		if i > 0 && r.Links[i].Key <= r.Links[i-1].Key {
			return errors.New("its links are out of order")
		}
	}
	for _, m := range in.GetMute() {
		mute, err := describe(m.GetId(), m.GetIncarnation(), m.GetName(), m.GetAddrs())
		if err != nil {
			return err
		}
		r.Mute = append(r.Mute, mute)
	}
	for _, v := range in.GetVerdicts() {
		r.Verdicts = append(r.Verdicts, Verdict{Key(v.GetKey()), v.GetIncarnation(), causeFromProto(v.GetCause()), stampFromProto(v.GetHeld())})
	}
	return nil
}
