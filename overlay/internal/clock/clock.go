// Package clock is a node's own time, and the one timer that all its parts share.
//
// The clock stands still while the node is stalled. Every deadline is on this
// clock, so a node that was paused or starved blames nobody else for the time it
// missed.
//
// Parts keep no timers. Each compares its deadlines with Due whenever it gets a
// tick, and Due asks for the next tick as a side effect.
package clock

import (
	"math/rand/v2"
	"time"
)

// Timing is overlay.Timing, which explains each field.
type Timing struct {
	Heartbeat, Silence, Witness, Dial, Redial time.Duration
}

// recoveryTurns is how many ticks a node must take after a stall before it trusts
// its own suspicions. It is a count and not a span of time, since one more stall
// that is too short to notice could use up a span.
const recoveryTurns = 6

// Clock tells the time, and collects the requests for a tick.
type Clock struct {
	Timing
	rand *rand.Rand
	now  time.Duration
	// wake is when the parts next need a tick.
	wake time.Duration
	// stalled is how far this clock is behind the driver's.
	stalled time.Duration
	// turnsOwed counts down recoveryTurns. The next is at nextTurn.
	turnsOwed int
	nextTurn  time.Duration
	// lastStall is the length of the latest stall, and recoveredAt the earliest end of
	// the recovery from all so far.
	lastStall, recoveredAt time.Duration
	// timer is the driver's timer as last set, on the driver's clock.
	timer time.Duration
}

// New returns a clock at time 0, which draws its jitter from random.
func New(timing Timing, random *rand.Rand) *Clock { return &Clock{Timing: timing, rand: random} }

// Now returns the time since the start, less any that the node spent stalled.
func (c *Clock) Now() time.Duration { return c.now }

// Stalled returns the time that the node has spent stalled.
func (c *Clock) Stalled() time.Duration { return c.stalled }

// Rand returns the node's seeded source of jitter.
func (c *Clock) Rand() *rand.Rand { return c.rand }

// Advance takes the driver's time. If that is well past the tick that was asked
// for, the node has been stalled, and the clock leaves the excess out.
func (c *Clock) Advance(driverNow time.Duration) (stalled bool) {
	c.now = max(c.now, driverNow-c.stalled)
	late := c.now - c.wake - c.Heartbeat/5
	if late <= 0 {
		return false
	}
	c.stalled += late
	c.now -= late
	c.turnsOwed, c.nextTurn = recoveryTurns, c.now
	// The driver's dials do not stop with this clock. Those that the stall has used up
	// get their time back, in which a peer can say that it has evicted this node.
	c.lastStall, c.recoveredAt = late, max(c.recoveredAt, c.now+min(late, c.Dial))
	return true
}

// Recovering reports that the node has stalled too recently to judge anyone.
// If so, a tick will come when that ends.
func (c *Clock) Recovering() bool { return !c.Due(c.recoveredAt) || c.turnsOwed > 0 }

// LastStall returns how long the latest stall was.
func (c *Clock) LastStall() time.Duration { return c.lastStall }

// TickDue reports whether a part has asked for a tick by now.
func (c *Clock) TickDue() bool { return c.now >= c.wake }

// BeginTick clears the requests for a tick, which the parts then make afresh.
func (c *Clock) BeginTick() {
	c.wake = c.now + c.Silence
	for c.turnsOwed > 0 && c.Due(c.nextTurn) {
		c.turnsOwed, c.nextTurn = c.turnsOwed-1, c.now+c.Witness/20
	}
}

// Timer returns when the driver's timer should fire, on the driver's clock, and
// whether that differs from the last answer.
func (c *Clock) Timer() (at time.Duration, changed bool) {
	at = c.wake + c.stalled
	changed, c.timer = at != c.timer, at
	return at, changed
}

// WakeAt asks for a tick at t.
func (c *Clock) WakeAt(t time.Duration) { c.wake = min(c.wake, max(t, c.now)) }

// WakeNow asks for a tick as soon as the current input is handled.
func (c *Clock) WakeNow() { c.WakeAt(c.now) }

// Due reports whether t has come. If not, it asks for a tick at t.
func (c *Clock) Due(t time.Duration) bool {
	if t > c.now {
		c.WakeAt(t)
	}
	return t <= c.now
}
