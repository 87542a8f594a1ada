package clock

import (
	"math/rand/v2"
	"testing"
	"time"
)

const ms = time.Millisecond

func newClock() *Clock {
	return New(Timing{Heartbeat: 500 * ms, Silence: 2000 * ms, Witness: 400 * ms}, rand.New(rand.NewPCG(1, 1)))
}

func TestTheClockLeavesOutOnlyWhatIsWellPastTheTickAskedFor(t *testing.T) {
	for _, c := range []struct {
		driver, now time.Duration
		stalled     bool
	}{
		{900 * ms, 900 * ms, false},
		{1100 * ms, 1100 * ms, false},
		{1101 * ms, 1100 * ms, true},
		{time.Hour, 1100 * ms, true},
	} {
		clock := newClock()
		clock.BeginTick()
		clock.WakeAt(1000 * ms)
		if stalled := clock.Advance(c.driver); stalled != c.stalled || clock.Now() != c.now || clock.Recovering() != c.stalled {
			t.Errorf("at %s: now %s, stalled %t; want %s, %t", c.driver, clock.Now(), stalled, c.now, c.stalled)
		}
	}
}

func TestRecoveryTakesTurnsAndNotTime(t *testing.T) {
	clock := newClock()
	clock.Advance(time.Minute)
	turns := 0
	for ; clock.Recovering(); turns++ {
		clock.BeginTick()
		// Each turn comes late, but not so late as to be a stall.
		at, _ := clock.Timer()
		clock.Advance(at + 90*ms)
	}
	if turns != recoveryTurns {
		t.Errorf("recovery took %d turns, want %d", turns, recoveryTurns)
	}
}

func TestABackoffDoublesUpToItsLimitLessJitter(t *testing.T) {
	clock := newClock()
	var b Backoff
	for _, wait := range []time.Duration{100 * ms, 200 * ms, 400 * ms, 500 * ms, 500 * ms} {
		if clock.Retry(&b, 100*ms, 500*ms); b.Next() > wait || b.Next() < wait*3/4 {
			t.Errorf("the next attempt is at %s, want a little under %s", b.Next(), wait)
		}
	}
	b.Restart(10 * ms)
	first := b.Next()
	if clock.Retry(&b, 100*ms, 500*ms); first != 10*ms || b.Next() > 100*ms {
		t.Errorf("after a restart, attempts are at %s and %s", first, b.Next())
	}
}
