package frame

import (
	"testing"

	"github.com/healnode/healnode/protocol/pb"
)

func TestUnknownKindsAreLeftOutAndBadPartsRefused(t *testing.T) {
	path, origin := &pb.Path{Ids: []string{"a", "b"}}, &pb.Origin{Id: "a"}
	for name, c := range map[string]struct {
		in    *pb.Traffic
		parts int
		bad   bool
	}{
		"a parcel of a later kind":    {in: &pb.Traffic{Parcels: []*pb.Parcel{{Kind: 99}, {Path: path}}}, parts: 1},
		"a negative kind":             {in: &pb.Traffic{Parcels: []*pb.Parcel{{Kind: -1, Path: path}}}},
		"a later verb":                {in: &pb.Traffic{Subscriptions: []*pb.Subscription{{Verb: 99}, {Origin: origin}}}, parts: 1},
		"a parcel off its path":       {in: &pb.Traffic{Parcels: []*pb.Parcel{{Path: path, At: 2}}}, bad: true},
		"a piece that is too long":    {in: &pb.Traffic{Parcels: []*pb.Parcel{{Path: path, Data: make([]byte, PieceSize+1)}}}, bad: true},
		"a position that runs back":   {in: &pb.Traffic{Positions: []*pb.Position{{Origin: origin, First: 2, Next: 1}}}, bad: true},
		"a subscription to no origin": {in: &pb.Traffic{Subscriptions: []*pb.Subscription{{}}}, bad: true},
	} {
		f, err := FromProto(c.in)
		if (err != nil) != c.bad || !c.bad && len(f.Parcels)+len(f.Subscriptions) != c.parts {
			t.Errorf("%s: %v, error %v", name, f, err)
		}
	}
}
