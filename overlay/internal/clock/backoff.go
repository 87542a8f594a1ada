package clock

import "time"

// Backoff paces attempts at something that keeps failing. The zero Backoff allows
// an attempt at once.
type Backoff struct {
	next time.Duration
	wait time.Duration
}

// Next returns the time of the next attempt.
func (b *Backoff) Next() time.Duration { return b.next }

// Hasten has the next attempt come no later than t.
func (b *Backoff) Hasten(t time.Duration) { b.next = min(b.next, t) }

// Restart is Hasten, and has the waits after that attempt start short again.
func (b *Backoff) Restart(t time.Duration) { b.next, b.wait = min(b.next, t), 0 }

// Retry plans the next attempt. The wait starts at least, and doubles up to
// most. Jitter takes off up to a quarter, so that nodes fall out of step.
func (c *Clock) Retry(b *Backoff, least, most time.Duration) {
	b.wait = min(max(2*b.wait, least), most)
	b.next = c.now + b.wait - time.Duration(c.rand.Int64N(int64(b.wait/4)+1))
	c.WakeAt(b.next)
}

// RetryDial plans the next dial to a peer that is not there yet.
func (c *Clock) RetryDial(b *Backoff) { c.Retry(b, c.Heartbeat/10, c.Redial) }
