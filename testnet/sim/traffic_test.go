package sim

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

const everyone = -1

func withTraffic(t *testing.T, spec string) *trial {
	t.Helper()
	w := mustBuild(t, spec)
	w.ledger = newLedger(w.World)
	w.RunFor(time.Second)
	return w
}

func (t *trial) mustDeliver(test *testing.T) {
	test.Helper()
	if err := t.ledger.await(30 * time.Second); err != nil {
		test.Fatal(err)
	}
}

func (t *trial) deliveries() (total int) {
	for _, m := range t.ledger.messages {
		total += len(m.got)
	}
	return total
}

func TestABroadcastCrossesOncePerDelivery(t *testing.T) {
	w := withTraffic(t, "ba:64:2")
	for range 1000 {
		w.ledger.send(w.rand.IntN(64), everyone, 256)
		w.RunFor(20 * time.Millisecond)
	}
	w.mustDeliver(t)
	copies := float64(w.Counts()["entry-sent"]) / (1000 * 63)
	if t.Logf("%.3f copies a delivery", copies); w.deliveries() != 1000*64 || copies > 1.1 {
		t.Errorf("%d deliveries at %.3f copies each, want 64,000 at 1.1 at most", w.deliveries(), copies)
	}
}

func TestDeliveryOutlastsTheHubsOfATree(t *testing.T) {
	for _, death := range []world.Death{world.Crash, world.PowerOff} {
		w := withTraffic(t, "ba:64:1")
		for i := range 1000 {
			running := w.In(world.Running)
			w.ledger.send(pick(w, running), everyone, 256)
			if i%50 == 49 && len(running) > 48 {
				w.Kill(slices.MaxFunc(running, func(a, b int) int { return len(w.Status(a).Links) - len(w.Status(b).Links) }), death)
			}
			w.RunFor(20 * time.Millisecond)
		}
		w.RunFor(10 * time.Second)
		w.mustDeliver(t)
		// Silent deaths that come faster than they are noticed can cut a sender off
		// for so long that it is rightly told to wait. Crashes cannot.
		refused := death == world.Crash && slices.ContainsFunc(w.ledger.messages, func(m *sentMessage) bool { return m.err != nil })
		if refused || len(w.Pieces()) != 1 || len(w.ledger.gapped) > 0 {
			t.Errorf("%s: refused %t, %d pieces, %d gaps", death, refused, len(w.Pieces()), len(w.ledger.gapped))
		}
	}
}

// flood has node 0 offer messages faster than any link carries them.
func (t *trial) flood(size int, during time.Duration) (accepted int) {
	for end := t.Now() + during; t.Now() < end; t.RunFor(time.Millisecond) {
		for t.ledger.offer(0, size) {
			accepted++
		}
	}
	return accepted
}

func TestASenderThatOutrunsTheOverlayIsSlowed(t *testing.T) {
	for _, spec := range []string{"grid:2x1", "grid:6x1"} {
		w := withTraffic(t, spec)
		// The narrow place is as far from the sender as it can be.
		for _, node := range w.In(world.Running)[max(1, w.Len()-2):] {
			w.Throttle(node, 50)
		}
		w.OnEvent = func(node int, e overlay.Event) { t.Errorf("%s: under load, node %d saw %+v", spec, node, e) }
		accepted := w.flood(4000, 20*time.Second)
		w.mustDeliver(t)
		if accepted*4000 < 2*world.LogBytes || w.deliveries() != accepted*w.Len() {
			t.Errorf("%s: %d accepted and %d delivered; want twice the log at least, and none lost", spec, accepted, w.deliveries())
		}
	}
}

func TestEntriesTravelInBatchesUnderLoad(t *testing.T) {
	w := withTraffic(t, "grid:2x1")
	frames := 0
	w.OnMessage = func(int, int, overlay.Message) { frames++ }
	accepted := w.flood(8, 200*time.Millisecond)
	w.mustDeliver(t)
	if accepted < 10*frames {
		t.Errorf("%d messages took %d frames", accepted, frames)
	}
}

func TestOneSlowNodeSetsThePaceAndMissesNothing(t *testing.T) {
	w := withTraffic(t, "star:5")
	w.Throttle(4, 20)
	w.timeOf(t, func() error { return w.saturate([]int{0}, 20_000, 2*world.LogBytes) })
}

func TestAnOutageLongerThanTheLogRaisesAGap(t *testing.T) {
	for outage, wantGap := range map[time.Duration]bool{world.LogTime / 2: false, world.LogTime * 2: true} {
		w := withTraffic(t, "ring:5")
		w.Freeze(3)
		m := w.ledger.send(0, everyone, 8)
		w.RunFor(outage)
		w.Resume(3)
		w.RunFor(10 * time.Second)
		if got, gapped := m.got[w.RunOf(3)], w.ledger.gapped[w.RunOf(3)]; gapped != wantGap || got == wantGap {
			t.Errorf("after %s away: delivered %t, gap %t", outage, got, gapped)
		}
	}
}

func TestANewcomerGetsNeitherOldMessagesNorAGap(t *testing.T) {
	w := withTraffic(t, "ring:5")
	w.ledger.send(0, everyone, 8)
	w.RunFor(2 * world.LogTime)
	logged := w.ledger.send(0, everyone, 8)
	w.RunFor(time.Second)
	newcomer := w.Add([]int{2}, nil)
	w.RunFor(time.Millisecond)
	fresh := w.ledger.send(0, everyone, 8)
	w.RunFor(5 * time.Second)
	if run := w.RunOf(newcomer); logged.got[run] || !fresh.got[run] || w.ledger.gapped[run] {
		t.Errorf("old %t, new %t, gap %t; want the new message alone", logged.got[run], fresh.got[run], w.ledger.gapped[run])
	}
}

func TestABroadcastJustBeforeALeaveGetsOut(t *testing.T) {
	w := withTraffic(t, "ring:5")
	m := w.ledger.send(0, everyone, overlay.MaxMessage)
	w.Leave(0)
	if late := w.ledger.send(0, everyone, 8); !errors.Is(late.err, overlay.ErrLeaving) {
		t.Errorf("a broadcast during the leave got %v", late.err)
	}
	w.RunFor(3 * time.Second)
	if len(m.got) != 5 {
		t.Errorf("%d of 5 nodes got it", len(m.got))
	}
}

func TestOversizedMessagesAreRefused(t *testing.T) {
	w := withTraffic(t, "ring:3")
	for _, to := range []int{everyone, 1} {
		if m := w.ledger.send(0, to, overlay.MaxMessage+1); !errors.Is(m.err, overlay.ErrTooLarge) {
			t.Errorf("to %d: %v", to, m.err)
		}
	}
}

func TestASendFindsANewRouteAfterARepair(t *testing.T) {
	for _, death := range []world.Death{world.Crash, world.PowerOff} {
		w := withTraffic(t, "grid:7x1")
		m := w.ledger.send(0, 6, overlay.MaxMessage)
		w.RunFor(100 * time.Millisecond)
		if m.answered {
			t.Fatal("the send was over before the death")
		}
		w.Kill(3, death)
		w.mustDeliver(t)
		if m.err != nil || len(m.got) != 1 {
			t.Errorf("%s: %v, with %d deliveries", death, m.err, len(m.got))
		}
	}
}

func (t *trial) trace(from int, to string) overlay.Answer {
	return t.request(from, overlay.Trace{To: to})
}

func (t *trial) request(from int, in overlay.Input) (answer overlay.Answer) {
	answered := false
	t.OnAnswer = func(a overlay.Answer) { answer, answered = a, true }
	t.Ask(from, in)
	if !t.RunUntil(time.Minute, func() bool { return answered }) {
		answer.Err = errors.New("no answer")
	}
	return answer
}

func TestTraceListsTheHops(t *testing.T) {
	w := withTraffic(t, "ring:9")
	w.Slow(2, 3, 20*time.Millisecond)
	w.Slow(7, 8, 200*time.Millisecond)
	answer := w.trace(0, "n3")
	var names []string
	for _, hop := range answer.Hops {
		names = append(names, hop.Name)
	}
	if answer.Err != nil || strings.Join(names, " ") != "n1 n2 n3" {
		t.Fatalf("hops %v, error %v", names, answer.Err)
	}
	if step := answer.Hops[2].RoundTrip - answer.Hops[1].RoundTrip; step < 30*time.Millisecond || step > 60*time.Millisecond {
		t.Errorf("a link of 20 ms each way added %s", step)
	}
	if self := w.trace(4, "n4"); self.Err != nil || len(self.Hops) != 1 {
		t.Errorf("to itself: %+v", self)
	}
}

func TestATargetThatIsNotOneLiveNodeIsAnError(t *testing.T) {
	w := withTraffic(t, "ring:9")
	w.Kill(5, world.Crash)
	for to, want := range map[string]error{"n5": overlay.ErrDead, "nobody": overlay.ErrUnknown, "": overlay.ErrUnknown} {
		if err := w.trace(0, to).Err; !errors.Is(err, want) {
			t.Errorf("%q: got %v, want %v", to, err, want)
		}
	}
}
