package probe

import (
	"reflect"
	"testing"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

func TestEveryFieldOfAStatusCrossesTheWire(t *testing.T) {
	ids, addrs := []protocol.ID{"x"}, []string{"/ip4/127.0.0.1/tcp/1"}
	want := overlay.Status{
		ID: "a", Name: "b", Incarnation: 1, Network: "c", Protocol: "d", Settled: true, Addrs: addrs, Leader: "e",
		ForgottenEdges: 2, MaxTrees: 3, Reachability: overlay.Private,
		Relay: &overlay.RelayStatus{Reservations: ids, Clients: []protocol.ID{"y"}, Circuits: 13, Declined: true},
		Links: []overlay.LinkStatus{
			{
				ID: "f", Name: "g", Kinds: []overlay.Kind{overlay.Base}, State: overlay.Up, Neighbors: ids, Addrs: addrs, Witness: "w", Unproved: true,
				Via: "v", NoRelay: true,
			},
		},
		DeadEdges: []overlay.DeadEdge{{ID: "h", Name: "i"}},
		Places: []healing.Place{{
			Number: 4, State: "j", Height: 5, Top: true, Open: true, Links: ids,
			Parent: &healing.Seat{ID: "l", Number: 11}, Children: []healing.Seat{{ID: "m", Number: 12}}, StandsFor: ids,
		}},
		Tree: &healing.Tree{
			Epoch: 6, Protected: true, Depth: 7, Ancestors: []healing.Ancestor{{ID: "k", Incarnation: 8}}, Widest: 9, Carried: 10,
		},
	}
	for _, part := range []any{want, *want.Relay, want.Links[0], want.DeadEdges[0], want.Places[0], *want.Places[0].Parent, *want.Tree, want.Tree.Ancestors[0]} {
		for field, value := range reflect.ValueOf(part).Fields() {
			if value.IsZero() {
				t.Errorf("%T has a new field, %s: add it here and to status.proto", part, field.Name)
			}
		}
	}
	body, err := proto.Marshal(StatusToProto(want))
	if err != nil {
		t.Fatal(err)
	}
	var m pb.Status
	if err := proto.Unmarshal(body, &m); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, StatusFromProto(&m)); diff != "" {
		t.Error(diff)
	}
}
