package daemon

import (
	"reflect"
	"slices"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/healing/forgivinggraph"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol/pb"
)

func TestGatherJoinsWithinAConnectionAndKeepsItsOrder(t *testing.T) {
	received := func(conn overlay.ConnID, envelope *pb.Envelope) overlay.Input {
		body, _ := proto.Marshal(envelope)
		message, err := overlay.Decode(forgivinggraph.Protocol(), body)
		if err != nil {
			t.Fatal(err)
		}
		return overlay.Received{Conn: conn, Message: message}
	}
	ack := func(conn overlay.ConnID, mark uint64) overlay.Input {
		return received(conn, &pb.Envelope{Body: &pb.Envelope_Traffic{Traffic: &pb.Traffic{Ack: mark}}})
	}
	bye := received(1, &pb.Envelope{Body: &pb.Envelope_Bye{Bye: &pb.Bye{}}})

	inbox := make(chan arrival, inboxSize)
	for _, in := range []overlay.Input{ack(2, 5), ack(1, 2), bye, ack(1, 3), ack(2, 6), overlay.Closed{Conn: 1}} {
		inbox <- arrival{input: in}
	}
	got, want := gather([]arrival{{input: ack(1, 1)}}, inbox), []overlay.Input{ack(1, 2), ack(2, 6), bye, ack(1, 3), overlay.Closed{Conn: 1}}
	if !slices.EqualFunc(got, want, func(a arrival, in overlay.Input) bool { return reflect.DeepEqual(a.input, in) }) {
		t.Errorf("got %v, want %v", got, want)
	}
}
