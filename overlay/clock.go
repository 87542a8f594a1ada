package overlay

import "time"

// clock is the node's own time, which stands still while the node is stalled.
// Every deadline is on this clock, so a node that was paused or starved blames
// nobody else for the time it missed.
type clock struct {
	now time.Duration
	// wake is when the timers next need a turn.
	wake time.Duration
	// stalled is how far this clock is behind the driver's.
	stalled time.Duration
	// shaky counts the turns that the node must yet take, since it last stalled,
	// before it trusts its own suspicions. The next is at nextTurn.
	shaky    int
	nextTurn time.Duration
	// timer is the last SetTimer, on the driver's clock.
	timer time.Duration
}

func (n *Node) advance(driverNow time.Duration) {
	n.now = max(n.now, driverNow-n.stalled)
	if late := n.now - n.wake - n.cfg.Timing.Heartbeat/5; late > 0 {
		n.count("own-stall")
		n.stalled += late
		n.now -= late
		n.distrustSelf()
	}
}

// distrustSelf follows a stall. A peer that hung up meanwhile may have evicted this
// node, and its witnesses may have stalled too, as on a shared host. So each suspect
// gets a fresh redial in which to say so.
//
// The wait is counted in turns, since one stall that is too short to notice could
// use up a span of time.
func (n *Node) distrustSelf() {
	n.shaky, n.nextTurn = 6, n.now
	for _, p := range n.peers.Values() {
		if p.suspicion != nil {
			p.redial = backoff{}
		}
	}
}

func (n *Node) tickRecovery() {
	for n.shaky > 0 && n.due(n.nextTurn) {
		n.shaky, n.nextTurn = n.shaky-1, n.now+n.cfg.Timing.Witness/20
	}
}

func (c *clock) wakeAt(t time.Duration) { c.wake = min(c.wake, max(t, c.now)) }

// due reports whether t has come. If not, it asks for a tick at t.
func (c *clock) due(t time.Duration) bool {
	if t > c.now {
		c.wakeAt(t)
	}
	return t <= c.now
}

// backoff paces attempts at something that keeps failing.
type backoff struct {
	next time.Duration
	wait time.Duration
}

// retry plans the next attempt. The wait starts at least, and doubles up to
// most. Jitter takes off up to a quarter, so that nodes fall out of step.
func (n *Node) retry(b *backoff, least, most time.Duration) {
	b.wait = min(max(2*b.wait, least), most)
	b.next = n.now + b.wait - time.Duration(n.rand.Int64N(int64(b.wait/4)+1))
	n.wakeAt(b.next)
}

// redial plans the next dial to a peer that is not there yet.
func (n *Node) redial(b *backoff) { n.retry(b, n.cfg.Timing.Heartbeat/10, n.cfg.Timing.Redial) }
