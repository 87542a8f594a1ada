// Package timer gathers the deadlines of traffic's parts into one wake-up time.
// A part keeps its own deadlines, and asks about each again at every tick.
package timer

import "time"

// Never is later than any deadline.
const Never = time.Duration(1 << 62)

// Clock gives the time since the process started.
type Clock interface{ Now() time.Duration }

// Timer is a clock that remembers the earliest deadline that it was asked about.
type Timer struct {
	Clock
	wake time.Duration
}

// New returns a Timer with no deadline.
func New(clock Clock) *Timer { return &Timer{clock, Never} }

// Due reports whether at has come. If not, it asks for a tick then.
func (t *Timer) Due(at time.Duration) bool {
	if at > t.Now() {
		t.wake = min(t.wake, at)
		return false
	}
	return true
}

// After returns the time at which d will have passed, and asks for a tick then.
func (t *Timer) After(d time.Duration) time.Duration {
	at := t.Now() + d
	t.wake = min(t.wake, at)
	return at
}

// Fire reports whether it is time for a tick, and if so forgets every deadline.
func (t *Timer) Fire() bool {
	if t.Now() < t.wake {
		return false
	}
	t.wake = Never
	return true
}

// Wake returns when the next tick is needed, if at all.
func (t *Timer) Wake() (at time.Duration, needed bool) { return t.wake, t.wake != Never }
