package frame

import (
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/protocol/pb"
)

// MaxFragmented bounds the bytes that travel as the fragments of one frame.
const MaxFragmented = 1 << 20

// Fragment is a part of the encoded runs and parcels of a frame.
type Fragment struct {
	Offset int
	Last   bool
	Data   []byte
}

// CutLoad takes the runs and parcels out of f, which has not been sent, and returns their encoding.
func (f *Frame) CutLoad() []byte {
	load := &Frame{Runs: f.Runs, Parcels: f.Parcels}
	f.Runs, f.Parcels = nil, nil
	encoded, err := proto.Marshal(load.Proto())
	if err != nil {
		panic(fmt.Sprintf("traffic: a frame cannot be encoded: %v", err))
	}
	return encoded
}

// DecodeLoad reverses CutLoad.
func DecodeLoad(encoded []byte) (*Frame, error) {
	var in pb.Traffic
	if err := proto.Unmarshal(encoded, &in); err != nil {
		return nil, err
	}
	return FromProto(&pb.Traffic{Runs: in.GetRuns(), Parcels: in.GetParcels()})
}

// HasPieceOver reports whether some entry or parcel has more than so many bytes.
func (f *Frame) HasPieceOver(bytes int) bool {
	for _, r := range f.Runs {
		if slices.ContainsFunc(r.Entries, func(en AgedEntry) bool { return len(en.Data) > bytes }) {
			return true
		}
	}
	return slices.ContainsFunc(f.Parcels, func(p *Parcel) bool { return len(p.Data) > bytes })
}
