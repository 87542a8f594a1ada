package traffic

import (
	"strings"
	"time"

	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// Proto returns the wire form of f.
func (f *Frame) Proto() *pb.Traffic {
	out := &pb.Traffic{Fresh: f.fresh, Mark: f.mark, Ack: f.ack}
	for _, p := range f.positions {
		out.Positions = append(out.Positions, p.proto())
	}
	for _, s := range f.subscriptions {
		out.Subscriptions = append(out.Subscriptions,
			&pb.Subscription{Origin: s.origin.proto(), Verb: s.verb, Next: s.next, Lowest: s.lowest, Second: s.second})
	}
	for _, r := range f.runs {
		run := &pb.Run{Position: r.proto(), Start: r.start, Previous: r.previous[:], Entries: make([]*pb.Entry, len(r.entries))}
		for i, en := range r.entries {
			run.Entries[i] = &pb.Entry{
				Opens: en.opens, Closes: en.closes, Topic: en.topic, Data: en.data, Signature: en.signature, Age: micros(en.age),
			}
		}
		out.Runs = append(out.Runs, run)
	}
	for _, q := range f.finds {
		out.Finds = append(out.Finds, &pb.Find{Origin: q.origin.proto(), Number: q.number, Query: q.query})
	}
	for _, a := range f.founds {
		answer := &pb.Found{Origin: a.origin.proto(), Number: a.number, Unsure: a.unsure, Mourned: a.mourned}
		for _, path := range a.paths {
			answer.Paths = append(answer.Paths, pathProto(path))
		}
		out.Founds = append(out.Founds, answer)
	}
	for _, p := range f.parcels {
		out.Parcels = append(out.Parcels, &pb.Parcel{
			Kind: p.kind, Path: pathProto(p.path), At: uint32(p.at), Boot: p.boot, Number: p.number,
			Offset: uint32(p.offset), Size: uint32(p.size), Text: strings.ToValidUTF8(p.text, "?"), Data: p.data, Signature: p.signature,
		})
	}
	return out
}

func micros(d time.Duration) uint64 { return uint64(min(d, maxAge).Microseconds()) }

func (o origin) proto() *pb.Origin { return &pb.Origin{Id: string(o.id), Boot: o.boot} }

func (p position) proto() *pb.Position {
	return &pb.Position{Origin: p.origin.proto(), First: p.first, Next: p.next, DroppedAge: micros(p.droppedAge)}
}

func pathProto(path []protocol.ID) *pb.Path {
	out := &pb.Path{Ids: make([]string, len(path))}
	for i, id := range path {
		out.Ids[i] = string(id)
	}
	return out
}
