package wire

import (
	"reflect"
	"slices"
	"testing"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/dial"
)

func TestReachMessagesCrossTheWireWithinLimits(t *testing.T) {
	target := dial.Target{Peer: "a", Addrs: []string{"/a"}}
	for _, sent := range []Message{
		&DialBack{}, &DialedBack{Reached: true}, &Register{}, &Register{Standing: true, Observer: target},
		&Registered{Accepted: true}, &Registered{Standing: true}, &Unregister{}, &Introduce{Target: target, Witness: true},
		&Invite{}, &Introduced{Peer: "a", Outcome: Gone}, &Gateways{Targets: []dial.Target{target}},
	} {
		if got, err := Decode(healing.Protocol{}, Encode(nil, sent)); err != nil || !reflect.DeepEqual(got, sent) {
			t.Errorf("%s came as %v, %v", sent, got, err)
		}
		if new(Hello).Understands(sent) {
			t.Errorf("%s would be sent to the first release", sent)
		}
	}
	for _, bad := range []Message{&Introduce{}, &Introduced{}, &Gateways{Targets: slices.Repeat([]dial.Target{target}, MaxGateways+1)}} {
		if _, err := Decode(healing.Protocol{}, Encode(nil, bad)); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}
