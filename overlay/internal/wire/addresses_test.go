package wire

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

func TestAddressesCrossTheWireWithinLimits(t *testing.T) {
	good := &Addresses{[]AddressRecord{{host, 1, []string{"/a", "/b"}}}}
	if m, err := Decode(healing.Protocol{}, Encode(nil, good)); err != nil || !reflect.DeepEqual(m, good) {
		t.Errorf("got %v, %v", m, err)
	}
	for name, records := range map[string][]AddressRecord{
		"no host":            {{Version: 1}},
		"no version":         {{Host: host}},
		"too many addresses": {{host, 1, slices.Repeat([]string{"/a"}, protocol.MaxAddrs+1)}},
		"a line break":       {{host, 1, []string{"/a\n"}}},
		"too many records":   slices.Repeat(good.Records, protocol.MaxLinks+1),
	} {
		if _, err := Decode(healing.Protocol{}, Encode(nil, &Addresses{records})); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}

func TestAClaimedSilenceIsKeptInRange(t *testing.T) {
	for claimed, want := range map[time.Duration]time.Duration{0: 0, time.Millisecond: minSilence, time.Minute: time.Minute, 99 * time.Hour: maxSilence} {
		if m, err := Decode(healing.Protocol{}, Encode(nil, &Hello{Host: host, Silence: claimed})); err != nil || m.(*Hello).Silence != want {
			t.Errorf("%v came as %+v, %v", claimed, m, err)
		}
	}
}
