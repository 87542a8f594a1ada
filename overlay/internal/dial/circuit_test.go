package dial

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
)

func TestRelaysTravelAsAddresses(t *testing.T) {
	relays := []Target{{"r", []string{"/r1", "/r2"}}, {"s", []string{"/s1"}}}
	addrs := WithRelays([]string{"/a", "/b"}, relays)
	if got, want := strings.Join(addrs, " "), "/a /r1/p2p/r/p2p-circuit /s1/p2p/s/p2p-circuit /b /r2/p2p/r/p2p-circuit"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if direct := (Target{Addrs: addrs}).Direct(); !direct.Equal(Target{Addrs: []string{"/a", "/b"}}) {
		t.Errorf("the direct addresses are %v", direct.Addrs)
	}
	if got := RelaysIn(append(addrs, addrs...)); !reflect.DeepEqual(got, relays) {
		t.Errorf("the relays are %v", got)
	}
}

func TestRelaysInIgnoresNonsenseAndHasALimit(t *testing.T) {
	nonsense := []string{"/p2p-circuit", "/p2p/r/p2p-circuit", "/a/p2p//p2p-circuit", "/a/p2p/r/p2p-circuit/p2p/s/p2p-circuit", "/a/p2p/r"}
	if got := RelaysIn(nonsense); got != nil {
		t.Errorf("got %v", got)
	}
	var many []string
	for i := range 2 * maxRelays {
		many = append(many, fmt.Sprintf("/a/p2p/r%d/p2p-circuit", i))
	}
	if got := RelaysIn(many); len(got) != maxRelays {
		t.Errorf("got %d relays", len(got))
	}
}
