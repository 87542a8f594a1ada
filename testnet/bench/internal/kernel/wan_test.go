package kernel

import (
	"testing"
	"time"
)

func TestAnUplinkSpacesPacketsAndDropsBeyondItsQueue(t *testing.T) {
	const ms, dropped = time.Millisecond, -1
	// A packet of 1,000 bytes takes 10 ms.
	path, began := Path{RoundTrip: 100 * ms, Uplink: 800_000, Queue: 15 * ms}, time.Now()
	var l lane
	for i, step := range []struct{ sent, arrives time.Duration }{
		{0, 60 * ms}, {0, 70 * ms}, {0, dropped}, {5 * ms, 80 * ms}, {time.Second, time.Second + 60*ms},
	} {
		due, fits := l.admit(path, began.Add(step.sent), 1000)
		if fits != (step.arrives != dropped) || fits && due.Sub(began) != step.arrives {
			t.Errorf("packet %d arrives at %v (%t), want %v", i, due.Sub(began), fits, step.arrives)
		}
	}
}

func TestAClosedPortTakesAnswersButNoNewConnection(t *testing.T) {
	for s, want := range map[segment]bool{
		{to: 99, flags: syn}: false, {to: 100, flags: syn}: true, {to: firstDialPort, flags: syn}: true,
		{to: firstDialPort, flags: syn | ack}: false, {to: firstDialPort, flags: ack}: false,
	} {
		if got := (Path{ClosedFrom: 100}).drops(s); got != want || (Path{}).drops(s) {
			t.Errorf("%+v: dropped %t, want %t, and never without a firewall", s, got, want)
		}
	}
}
