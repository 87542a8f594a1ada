package frame

import (
	"strings"
	"time"

	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// Proto returns the wire form of f.
func (f *Frame) Proto() *pb.Traffic {
	out := &pb.Traffic{Fresh: f.Fresh, Mark: f.Mark, Ack: f.Ack}
	for _, p := range f.Positions {
		out.Positions = append(out.Positions, p.proto())
	}
	for _, s := range f.Subscriptions {
		out.Subscriptions = append(out.Subscriptions,
			&pb.Subscription{Origin: s.Origin.proto(), Verb: s.Verb, Next: s.Next, Lowest: s.Lowest, Second: s.Second})
	}
	for _, r := range f.Runs {
		run := &pb.Run{Position: r.proto(), Start: r.Start, Previous: r.Previous[:], Entries: make([]*pb.Entry, len(r.Entries))}
		for i, en := range r.Entries {
			run.Entries[i] = &pb.Entry{
				Opens: en.Opens, Closes: en.Closes, Topic: en.Topic, Data: en.Data, Signature: en.Signature, Age: micros(en.Age),
			}
		}
		out.Runs = append(out.Runs, run)
	}
	for _, q := range f.Finds {
		out.Finds = append(out.Finds, &pb.Find{Origin: q.Origin.proto(), Number: q.Number, Query: q.Query})
	}
	for _, a := range f.Founds {
		answer := &pb.Found{Origin: a.Origin.proto(), Number: a.Number, Unsure: a.Unsure, Mourned: a.Mourned}
		for _, path := range a.Paths {
			answer.Paths = append(answer.Paths, pathProto(path))
		}
		out.Founds = append(out.Founds, answer)
	}
	for _, p := range f.Parcels {
		out.Parcels = append(out.Parcels, &pb.Parcel{
			Kind: p.Kind, Path: pathProto(p.Path), At: uint32(p.At), Boot: p.Boot, Number: p.Number,
			Offset: uint32(p.Offset), Size: uint32(p.Size), Text: strings.ToValidUTF8(p.Text, "?"), Data: p.Data, Signature: p.Signature,
		})
	}
	if p := f.Fragment; p != nil {
		out.Fragment = &pb.Fragment{Offset: uint32(p.Offset), Last: p.Last, Data: p.Data}
	}
	return out
}

func micros(d time.Duration) uint64 { return uint64(min(d, maxAge).Microseconds()) }

func (o Origin) proto() *pb.Origin { return &pb.Origin{Id: string(o.ID), Boot: o.Boot} }

func (p Position) proto() *pb.Position {
	return &pb.Position{Origin: p.Origin.proto(), First: p.First, Next: p.Next, DroppedAge: micros(p.DroppedAge)}
}

func pathProto(path []protocol.ID) *pb.Path {
	out := &pb.Path{Ids: make([]string, len(path))}
	for i, id := range path {
		out.Ids[i] = string(id)
	}
	return out
}
