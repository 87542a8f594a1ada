// Package pace is the flow control of broadcasts: it decides when a sender must wait.
//
// Progress flows back up the tree of subscriptions, so a sender knows how far its
// two slowest receivers are. The pace is that of the second slowest, so that no
// single node stalls the rest. The slowest gets one wait before the log leaves it
// behind, which is enough unless it is much slower than the others.
package pace

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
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
	// Senders counts the origins that share the log at present, this one included.
	Senders() int
}

// Pacer is what a sender knows of how its own messages are getting on.
type Pacer struct {
	cfg Config
	// reached never falls, so a newcomer that replays the log holds nobody up.
	reached frame.Progress
	// waiting says that the sender waits for the slowest node alone, until waitEnds.
	waiting  bool
	waitEnds time.Duration
}

// New returns the Pacer of a sender that has sent nothing.
func New(cfg Config) *Pacer { return &Pacer{cfg: cfg} }

// Reach notes the progress of the receivers.
func (p *Pacer) Reach(fed frame.Progress) {
	p.reached = frame.Progress{Lowest: max(p.reached.Lowest, fed.Lowest), Second: max(p.reached.Second, fed.Lowest, fed.Second)}
}

// MustWait reports that the overlay is too far behind to take another message.
func (p *Pacer) MustWait(now time.Duration, log Log) bool {
	behind := func(position uint64, mostBytes int, mostAge time.Duration) bool {
		bytes, age := log.Backlog(position)
		return bytes > mostBytes || age > mostAge
	}
	share, patience := p.cfg.LogBytes/4/log.Senders(), min(4*p.cfg.Silence, p.cfg.LogTime/4)
	switch {
	case !behind(p.reached.Lowest, share, patience):
		p.waiting = false
	case !p.waiting && behind(p.reached.Lowest, 2*share, p.cfg.LogTime/2):
		p.waiting, p.waitEnds = true, now+p.cfg.Silence
	}
	return behind(p.reached.Second, share, patience) || p.waiting && now < p.waitEnds
}
