// Package broadcast delivers each origin's messages to every node, once and in order.
//
// Each process numbers and signs its messages (publish.go), and every node keeps a
// log of them, as one stream for each origin (stream.go). For each stream a node
// subscribes to one neighbour, its source, which pushes, while the others only
// announce how far they are (subscription.go). A node subscribes only to one that
// is ahead of it, so the subscriptions form a tree, and a message crosses once per
// delivery. When the source dies or lags, the node subscribes elsewhere from its own
// position, and the log fills in what it missed (catchup.go). A link that a repair
// has made is pushed to without waiting for that (expedite.go).
//
// Each node reports to its source how far the slowest of those that it feeds are, so
// that the origin can wait for them (progress.go), and keeps the entries that they
// still need (log.go).
//
// Streams outlive their origins, to tell a node that was cut off what it missed.
// senders.go and ended.go keep them within a limit.
package broadcast

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/link"
	"github.com/healnode/healnode/overlay/internal/traffic/timer"
	"github.com/healnode/healnode/protocol"
)

const (
	// maxQuiet is how many streams with nothing in the log a node keeps, and how
	// many endings. It forgets the others whenever its table has grown by a sixteenth.
	maxQuiet = 4096
	// maxRecalled bounds those that one greeting frame tells of.
	maxRecalled = 128
)

// Config is what a Broadcaster is told at its start.
type Config struct {
	Self   frame.Origin
	Signer frame.Signer
	// LogBytes and LogTime bound the log, and so the outage that loses nothing.
	LogBytes int
	LogTime  time.Duration
	// Heartbeat and Silence are the node's, and scale every deadline here.
	Heartbeat, Silence time.Duration
	// OnProgress is told how far the receivers of this process's messages are.
	OnProgress func(frame.Progress)
}

// Env is where a Broadcaster's results go.
type Env interface {
	Deliver(from protocol.ID, topic string, data []byte, direct bool)
	Gap(from protocol.ID, entries uint64)
	Count(rule string)
}

// Broadcaster is one process's part in all broadcasts.
type Broadcaster struct {
	Config
	env       Env
	timer     *timer.Timer
	neighbors ordered.Table[protocol.ID, *neighbor]
	// latest is the digest of this process's last entry.
	latest frame.Digest

	// lingering are the flows whose subscriptions have just ended, or may be about to start.
	lingering []*flow

	senders
	log
}

// New returns a Broadcaster with no links.
func New(cfg Config, env Env, t *timer.Timer) *Broadcaster {
	return &Broadcaster{Config: cfg, env: env, timer: t, senders: senders{keepQuiet: maxQuiet}}
}

// LinkUp takes up a new link.
func (b *Broadcaster) LinkUp(l *link.Link) {
	n := &neighbor{Link: l}
	b.neighbors.Set(l.ID, n)
	b.greet(n)
}

// LinkDown forgets a link, and finds new sources for the streams that came over it.
func (b *Broadcaster) LinkDown(id protocol.ID) {
	n := b.neighbor(id)
	b.neighbors.Delete(id)
	for _, s := range b.streams {
		b.noteLoss(s, n)
		b.detach(s, n)
	}
}

// Receive takes the parts of a frame that concern broadcasts.
func (b *Broadcaster) Receive(l *link.Link, f *frame.Frame) {
	n := b.neighbor(l.ID)
	if f.Fresh {
		b.greet(n)
	}
	for _, s := range f.Subscriptions {
		b.onSubscription(n, s)
	}
	for _, r := range f.Runs {
		b.onRun(n, r)
	}
	for _, p := range f.Positions {
		b.onPosition(n, p)
	}
}

// Tick acts on the deadlines that have passed.
func (b *Broadcaster) Tick() {
	b.tickLog()
	b.tickLingering()
	for _, s := range slices.Clone(b.lagging) {
		b.catchUp(s)
	}
}

// Size returns the number of items in all tables and queues.
func (b *Broadcaster) Size() int {
	size := len(b.streams) + len(b.byOrigin) + len(b.ended) + len(b.lagging) + len(b.lingering) + len(b.keeping) + b.arrivals.Len()
	for _, s := range b.streams {
		size += len(s.flows) + s.held.Len()
	}
	for _, n := range b.neighbors.Values() {
		size += 1 + len(n.pushing) + len(n.news) + len(n.untold)
	}
	return size
}
