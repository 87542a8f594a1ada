// Package pace is the flow control of broadcasts: it decides when a sender must wait.
//
// Progress flows back up the tree of subscriptions, so a sender knows how far its slowest
// receiver is. It may be ahead of that one by its share of half the log. Then all that is
// under way from all senders fits every node's log, and no node that keeps up at any pace
// misses a message. A node that has stopped is left out of the progress by the neighbour
// that feeds it.
package pace

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/timer"
)

// Config gives the limits of every node's log, and the failure detector's patience.
type Config struct {
	LogBytes         int
	LogTime, Silence time.Duration
}

// Log is what a Pacer needs to know of the broadcasts in its node's log.
type Log interface {
	// Backlog returns the size of this process's entries from a position on, and
	// the age of the first of them.
	Backlog(position uint64) (bytes int, age time.Duration)
	// Rivals counts the other origins that share the log. One that has less than a
	// message of the largest size in it counts for that fraction.
	Rivals() float64
}

// Pacer is what a sender knows of how its own messages are getting on.
type Pacer struct {
	cfg   Config
	clock timer.Clock
	// reached never falls, so a newcomer that replays the log does not stop the sender.
	reached frame.Progress
	// movedAt is when the slowest receiver last advanced, or had everything.
	movedAt time.Duration
	// burst is the bytes accepted since the sender was last idle, the latest at acceptedAt.
	burst      int
	acceptedAt time.Duration
}

// New returns the Pacer of a sender that has sent nothing.
func New(cfg Config, clock timer.Clock) *Pacer { return &Pacer{cfg: cfg, clock: clock} }

// Reach notes the progress of the receivers.
func (p *Pacer) Reach(fed frame.Progress) {
	if fed.Lowest > p.reached.Lowest {
		p.movedAt = p.clock.Now()
	}
	p.reached = frame.Progress{Lowest: max(p.reached.Lowest, fed.Lowest), Second: max(p.reached.Second, fed.Lowest, fed.Second)}
}

// Admit reports whether the overlay can take another message, of so many bytes.
func (p *Pacer) Admit(bytes int, log Log) bool {
	now := p.clock.Now()
	if now-p.acceptedAt > p.cfg.Silence {
		p.burst = 0
	}
	backlog, _ := log.Backlog(p.reached.Lowest)
	secondBacklog, secondAge := log.Backlog(p.reached.Second)
	switch {
	case backlog == 0:
		p.movedAt = now
	case now-p.movedAt > p.cfg.LogTime:
		backlog = secondBacklog // the slowest takes frames and gets nowhere, so it is faulty
	}
	// Senders that start at one moment have not heard of each other. So each begins with
	// a small share, which grows by what has arrived everywhere.
	share := min(int(float64(p.cfg.LogBytes/2)/(1+log.Rivals())), p.cfg.LogBytes/16+max(p.burst-backlog, 0))
	// If more than one node is far behind in time, the overlay may be cut. What it has not
	// passed on must still be in the logs when it is whole again.
	if backlog > share || secondAge > min(4*p.cfg.Silence, p.cfg.LogTime/4) {
		return false
	}
	p.burst, p.acceptedAt = min(p.burst+bytes, p.cfg.LogBytes), now
	return true
}
