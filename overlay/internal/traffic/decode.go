package traffic

import (
	"errors"
	"time"
	"unicode/utf8"

	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

const (
	// maxAge keeps sums of ages far from overflow.
	maxAge = 10 * 365 * 24 * time.Hour
	// maxSignature fits any key that libp2p knows.
	maxSignature = 1024
)

// A decoder keeps the first complaint, so that its methods can nest.
type decoder struct{ err error }

// FromProto checks the wire form of a frame against the limits.
func FromProto(in *pb.Traffic) (*Frame, error) {
	d, f := new(decoder), &Frame{fresh: in.GetFresh(), mark: in.GetMark(), ack: in.GetAck()}
	d.need(len(in.GetPositions()) <= maxPositions && len(in.GetFinds()) <= maxFinds, "a frame has too many parts")
	for _, p := range in.GetPositions() {
		f.positions = append(f.positions, d.position(p))
	}
	for _, s := range in.GetSubscriptions() {
		f.subscriptions = append(f.subscriptions,
			subscription{d.origin(s.GetOrigin()), s.GetVerb(), s.GetNext(), progress{s.GetLowest(), s.GetSecond()}})
	}
	entries := 0
	for _, r := range in.GetRuns() {
		f.runs = append(f.runs, d.run(r))
		entries += len(r.GetEntries())
	}
	d.need(entries+len(in.GetParcels()) <= 2*maxLoad/overhead, "a frame has too many pieces")
	for _, q := range in.GetFinds() {
		d.need(isName(q.GetQuery()), "a name is too long")
		f.finds = append(f.finds, find{ticket{d.origin(q.GetOrigin()), q.GetNumber()}, q.GetQuery()})
	}
	for _, a := range in.GetFounds() {
		answer := found{ticket: ticket{d.origin(a.GetOrigin()), a.GetNumber()}, unsure: a.GetUnsure(), mourned: a.GetMourned()}
		for _, path := range a.GetPaths() {
			answer.paths = append(answer.paths, d.path(path))
		}
		f.founds = append(f.founds, answer)
	}
	for _, p := range in.GetParcels() {
		f.parcels = append(f.parcels, d.parcel(p))
	}
	return f, d.err
}

func isName(text string) bool { return len(text) <= protocol.MaxName && utf8.ValidString(text) }

func (d *decoder) need(condition bool, complaint string) {
	if !condition && d.err == nil {
		d.err = errors.New(complaint)
	}
}

func (d *decoder) id(text string) protocol.ID {
	id := protocol.ID(text)
	d.need(id.Check() == nil, "a peer ID is malformed")
	return id
}

func (d *decoder) origin(in *pb.Origin) origin { return origin{d.id(in.GetId()), in.GetBoot()} }

func age(micros uint64) time.Duration {
	return time.Duration(min(micros, uint64(maxAge.Microseconds()))) * time.Microsecond
}

func (d *decoder) position(in *pb.Position) position {
	d.need(1 <= in.GetFirst() && in.GetFirst() <= in.GetNext() && in.GetNext() <= protocol.MaxCounter, "a position is out of range")
	return position{d.origin(in.GetOrigin()), in.GetFirst(), in.GetNext(), age(in.GetDroppedAge())}
}

func (d *decoder) piece(text string, data, signature []byte) {
	d.need(len(text) <= MaxTopic && len(data) <= pieceSize && len(signature) <= maxSignature, "a piece of a message is too large")
}

func (d *decoder) run(in *pb.Run) run {
	r := run{position: d.position(in.GetPosition()), start: in.GetStart(), entries: make([]agedEntry, 0, len(in.GetEntries()))}
	d.need(len(in.GetPrevious()) == len(r.previous), "a digest is malformed")
	copy(r.previous[:], in.GetPrevious())
	for _, en := range in.GetEntries() {
		d.piece(en.GetTopic(), en.GetData(), en.GetSignature())
		r.entries = append(r.entries,
			agedEntry{&entry{en.GetOpens(), en.GetCloses(), en.GetTopic(), en.GetData(), en.GetSignature()}, age(en.GetAge())})
	}
	return r
}

func (d *decoder) path(in *pb.Path) (path []protocol.ID) {
	d.need(len(in.GetIds()) > 0 && len(in.GetIds()) <= maxPath, "a path is empty or too long")
	for _, id := range in.GetIds() {
		path = append(path, d.id(id))
	}
	return path
}

func (d *decoder) parcel(in *pb.Parcel) *parcel {
	d.piece(in.GetText(), in.GetData(), in.GetSignature())
	d.need(in.GetKind() >= 0 && in.GetKind() <= pb.Parcel_KIND_BOUNCE, "a parcel is of no known kind")
	d.need(uint64(in.GetAt()) < uint64(len(in.GetPath().GetIds())), "a parcel is off its path")
	d.need(uint64(in.GetOffset())+uint64(len(in.GetData())) <= MaxMessage && in.GetSize() <= MaxMessage, "a message is too large")
	return &parcel{
		kind: in.GetKind(), path: d.path(in.GetPath()), at: int(in.GetAt()), boot: in.GetBoot(), number: in.GetNumber(),
		offset: int(in.GetOffset()), size: int(in.GetSize()), text: in.GetText(), data: in.GetData(), signature: in.GetSignature(),
	}
}
