package frame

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

// FromProto checks the wire form of a frame against the limits. It leaves out the parts
// of unknown kinds, which a later release may have added.
func FromProto(in *pb.Traffic) (*Frame, error) {
	d, f := new(decoder), &Frame{Fresh: in.GetFresh(), Mark: in.GetMark(), Ack: in.GetAck()}
	d.need(len(in.GetPositions()) <= MaxPositions && len(in.GetFinds()) <= MaxFinds, "a frame has too many parts")
	for _, p := range in.GetPositions() {
		f.Positions = append(f.Positions, d.position(p))
	}
	for _, s := range in.GetSubscriptions() {
		if _, known := pb.Subscription_Verb_name[int32(s.GetVerb())]; !known {
			continue
		}
		f.Subscriptions = append(f.Subscriptions,
			Subscription{d.origin(s.GetOrigin()), s.GetVerb(), s.GetNext(), Progress{s.GetLowest(), s.GetSecond()}})
	}
	entries := 0
	for _, r := range in.GetRuns() {
		f.Runs = append(f.Runs, d.run(r))
		entries += len(r.GetEntries())
	}
	d.need(entries+len(in.GetParcels()) <= MaxPieces, "a frame has too many pieces")
	for _, q := range in.GetFinds() {
		d.need(IsName(q.GetQuery()), "a name is too long")
		f.Finds = append(f.Finds, Find{Ticket{d.origin(q.GetOrigin()), q.GetNumber()}, q.GetQuery()})
	}
	for _, a := range in.GetFounds() {
		answer := Found{Ticket: Ticket{d.origin(a.GetOrigin()), a.GetNumber()}, Unsure: a.GetUnsure(), Mourned: a.GetMourned()}
		for _, path := range a.GetPaths() {
			answer.Paths = append(answer.Paths, d.path(path))
		}
		f.Founds = append(f.Founds, answer)
	}
	for _, p := range in.GetParcels() {
		if _, known := pb.Parcel_Kind_name[int32(p.GetKind())]; known {
			f.Parcels = append(f.Parcels, d.parcel(p))
		}
	}
	if p := in.GetFragment(); p != nil {
		d.need(uint64(p.GetOffset())+uint64(len(p.GetData())) <= MaxFragmented, "a fragmented frame is too large")
		f.Fragment = &Fragment{int(p.GetOffset()), p.GetLast(), p.GetData()}
	}
	return f, d.err
}

// IsName reports whether text could be a peer ID or a name.
func IsName(text string) bool { return len(text) <= protocol.MaxName && utf8.ValidString(text) }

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

func (d *decoder) origin(in *pb.Origin) Origin { return Origin{d.id(in.GetId()), in.GetBoot()} }

func age(micros uint64) time.Duration {
	return time.Duration(min(micros, uint64(maxAge.Microseconds()))) * time.Microsecond
}

func (d *decoder) position(in *pb.Position) Position {
	d.need(1 <= in.GetFirst() && in.GetFirst() <= in.GetNext() && in.GetNext() <= protocol.MaxCounter, "a position is out of range")
	return Position{d.origin(in.GetOrigin()), in.GetFirst(), in.GetNext(), age(in.GetDroppedAge())}
}

func (d *decoder) piece(text string, data, signature []byte) {
	d.need(len(text) <= MaxTopic && len(data) <= PieceSize && len(signature) <= maxSignature, "a piece of a message is too large")
}

func (d *decoder) run(in *pb.Run) Run {
	r := Run{Position: d.position(in.GetPosition()), Start: in.GetStart(), Entries: make([]AgedEntry, 0, len(in.GetEntries()))}
	d.need(len(in.GetPrevious()) == len(r.Previous), "a digest is malformed")
	copy(r.Previous[:], in.GetPrevious())
	for _, en := range in.GetEntries() {
		d.piece(en.GetTopic(), en.GetData(), en.GetSignature())
		r.Entries = append(r.Entries,
			AgedEntry{&Entry{en.GetOpens(), en.GetCloses(), en.GetTopic(), en.GetData(), en.GetSignature()}, age(en.GetAge())})
	}
	return r
}

func (d *decoder) path(in *pb.Path) (path []protocol.ID) {
	d.need(len(in.GetIds()) > 0 && len(in.GetIds()) <= MaxPath, "a path is empty or too long")
	for _, id := range in.GetIds() {
		path = append(path, d.id(id))
	}
	return path
}

func (d *decoder) parcel(in *pb.Parcel) *Parcel {
	d.piece(in.GetText(), in.GetData(), in.GetSignature())
	d.need(uint64(in.GetAt()) < uint64(len(in.GetPath().GetIds())), "a parcel is off its path")
	d.need(uint64(in.GetOffset())+uint64(len(in.GetData())) <= MaxMessage && in.GetSize() <= MaxMessage, "a message is too large")
	return &Parcel{
		Kind: in.GetKind(), Path: d.path(in.GetPath()), At: int(in.GetAt()), Boot: in.GetBoot(), Number: in.GetNumber(),
		Offset: int(in.GetOffset()), Size: int(in.GetSize()), Text: in.GetText(), Data: in.GetData(), Signature: in.GetSignature(),
	}
}
