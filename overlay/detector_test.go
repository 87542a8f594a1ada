package overlay

import "testing"

func TestACheckWhosePingWasLostCanBeRepeated(t *testing.T) {
	v := newVictim(t)
	v.hear("a", Encode(&pong{}))
	a, _ := v.peers.Get("a")
	for attempt := range 2 {
		v.effects = nil
		v.check(a.host)
		if len(v.effects) != 1 || v.effects[0].(Send).Message.String() != "ping" {
			t.Errorf("check %d led to %v, want a ping", attempt+1, v.effects)
		}
	}
}
