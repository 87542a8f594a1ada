package roster

import (
	"testing"

	"github.com/healnode/healnode/protocol"
)

type peer struct{ host protocol.Host }

func (p peer) Host() protocol.Host { return p.host }

func TestWhoIsDead(t *testing.T) {
	r := New[peer](protocol.NewHost("me", 5, nil))
	for _, id := range []protocol.ID{"live", "buried", "idle"} {
		r.Add(peer{protocol.NewHost(id, 5, nil)})
	}
	r.Bury(peer{protocol.NewHost("buried", 5, nil)})
	r.Remove(peer{protocol.NewHost("idle", 5, nil)})

	for id, want := range map[protocol.ID][3]bool{ // for incarnations 4, 5 and 6
		"me":       {true, false, true},
		"live":     {true, false, false},
		"buried":   {true, true, false},
		"idle":     {false, false, false},
		"stranger": {false, false, false},
	} {
		for i, dead := range want {
			if host := protocol.NewHost(id, uint64(4+i), nil); r.IsDead(host) != dead {
				t.Errorf("%s: dead is %t", host, !dead)
			}
		}
	}
}
