package wire

import (
	"bytes"
	"slices"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/members/record"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

var host = protocol.NewHost("a", 1, nil)

func TestAWitnessPassesOnWhatItDoesNotKnow(t *testing.T) {
	later := protowire.AppendBytes(protowire.AppendTag(nil, 999, protowire.BytesType), []byte("news"))
	for name, content := range map[string][]byte{
		"a new kind":                  later,
		"a new field of a known kind": slices.Concat(Encode(nil, &Ping{}), later),
	} {
		sent, _ := proto.Marshal(&pb.Envelope{Body: &pb.Envelope_Relay{Relay: &pb.Relay{From: host.Proto(), To: host.Proto(), Envelope: content}}})
		m, err := Decode(healing.Protocol{}, sent)
		if err != nil || !bytes.Equal(Encode(nil, m), sent) {
			t.Errorf("%s did not survive: %v", name, err)
		}
	}
}

func TestFeaturesCrossTheWireWithinLimits(t *testing.T) {
	m, err := Decode(healing.Protocol{}, Encode(nil, &Hello{Host: host, Features: []protocol.Feature{"from-the-future", "x"}}))
	if err != nil || !m.(*Hello).Speaks("x") || m.(*Hello).Speaks("y") {
		t.Errorf("got %+v, %v", m, err)
	}
	if _, err := Decode(healing.Protocol{}, Encode(nil, &Hello{Host: host, Features: make([]protocol.Feature, protocol.MaxFeatures+1)})); err == nil {
		t.Error("too many features were accepted")
	}
}

func TestAPeerUnderstandsOnlyTheFeaturesThatItHasNamed(t *testing.T) {
	old, current, extension := &Hello{}, &Hello{Features: []protocol.Feature{record.Feature}}, &Members{}
	for _, c := range []struct {
		hello   *Hello
		message Message
		want    bool
	}{
		{nil, &Ping{}, true}, {nil, extension, false},
		{old, &Ping{}, true}, {old, extension, false}, {old, &Relay{Content: extension}, false},
		{current, extension, true}, {current, &Relay{Content: extension}, true},
	} {
		if c.hello.Understands(c.message) != c.want {
			t.Errorf("%#v and %T: want %t", c.hello, c.message, c.want)
		}
	}
}

func TestAHeartbeatNamesItsLeaderOnlyWhenThatChanges(t *testing.T) {
	var sender, receiver Abridger
	if _, ok := receiver.Restore(&Heartbeat{}); ok {
		t.Error("a first heartbeat with no leader was accepted")
	}
	for _, c := range []struct{ leader, onWire protocol.ID }{{"a", "a"}, {"a", ""}, {"b", "b"}, {"b", ""}} {
		short := sender.Abridge(&Heartbeat{Label: Label{Leader: c.leader}}).(*Heartbeat)
		if whole, _ := receiver.Restore(short); short.Label.Leader != c.onWire || whole.(*Heartbeat).Label.Leader != c.leader {
			t.Errorf("%+v went as %s and came as %s", c, short, whole)
		}
	}
}
