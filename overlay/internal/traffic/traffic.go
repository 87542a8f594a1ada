// Package traffic carries applications' messages over whatever links a node
// has at the moment. It knows nothing of healing: a repair is some links going
// down and others coming up.
//
// Broadcast. Each process numbers and signs its messages, and every node keeps
// a log of them (stream.go). For each origin a node subscribes to one neighbour,
// which pushes, while the others only announce how far they are
// (subscription.go). A node subscribes only to one that is ahead of it, so the
// subscriptions form a tree, and a message crosses once per delivery. When the
// source dies or lags, the node subscribes elsewhere from its own position, and
// the log fills in what it missed. Progress flows back up the tree, and slows a
// sender that outruns the overlay (pace.go).
//
// Send and trace. A flood finds a path to the target (find.go), and parcels go
// along it and are acknowledged (parcel.go), with a new search whenever the path
// breaks (errand.go).
//
// Everything bulky is cut into pieces and passes a window on each link (link.go),
// so heartbeats and repairs never wait long behind it.
package traffic

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/protocol"
)

// Config is what an Engine is told at its start.
type Config struct {
	ID   protocol.ID
	Name string
	// Boot tells this process's messages from those of the node's other runs.
	Boot   uint64
	Signer Signer
	// LogBytes and LogTime bound the log, and so the outage that loses nothing.
	LogBytes int
	LogTime  time.Duration
	// Heartbeat and Silence are the node's, and scale every timer here.
	Heartbeat, Silence time.Duration
}

// Signer signs as this node, and checks what others have signed.
type Signer interface {
	Sign(text []byte) []byte
	Verify(signer protocol.ID, text, signature []byte) bool
}

// Env is what an Engine sees of its node.
type Env interface {
	// Now returns the time since the process started, stalls included.
	Now() time.Duration
	Send(to protocol.ID, f *Frame)
	// Deliver hands a message to the application. direct says it was no broadcast.
	Deliver(from protocol.ID, topic string, data []byte, direct bool)
	// Gap reports entries of an origin that will never be delivered.
	Gap(from protocol.ID, entries uint64)
	// Answer ends a Post or a Trace.
	Answer(request uint64, hops []Hop, err error)
	// Traced comes before the Answer to a Trace that succeeded.
	Traced(hops []Hop)
	// Mourns reports whether a dead base edge leads to this peer ID or name.
	Mourns(query string) bool
	Repairing() bool
	Count(rule string)
}

// Engine is one process's part in all traffic. It outlasts incarnations, so a
// node that was wrongly held dead neither misses nor repeats a message.
type Engine struct {
	Config
	env   Env
	links ordered.Table[protocol.ID, *link]
	// busy are the links that may have something to send.
	busy []*link
	// wake is when the timers next need a turn.
	wake time.Duration
	// closed says that the node is leaving.
	closed bool
	// latest is the digest of this process's last entry.
	latest digest

	senders
	log
	pace    pace
	finder  finder
	errands errands
	inbox   inbox
}

// never is later than any timer.
const never = time.Duration(1 << 62)

// New returns an Engine with no links.
func New(cfg Config, env Env) *Engine {
	return &Engine{Config: cfg, env: env, wake: never, senders: senders{keepQuiet: maxQuiet}}
}

func (e *Engine) self() origin { return origin{e.ID, e.Boot} }

// Close refuses further messages, and ends the sends and traces under way.
func (e *Engine) Close() {
	e.closed = true
	for _, r := range slices.Clone(e.errands.active) {
		e.finish(r, ErrLeaving)
	}
}

// LinkUp starts afresh with a peer. It is also the cure for lost frames.
func (e *Engine) LinkUp(id protocol.ID) {
	e.LinkDown(id)
	l := &link{id: id}
	e.links.Set(id, l)
	e.greet(l)
	l.out().fresh = true
}

// LinkDown forgets a peer.
func (e *Engine) LinkDown(id protocol.ID) {
	l, ok := e.links.Get(id)
	if !ok {
		return
	}
	e.links.Delete(id)
	l.down = true
	for _, s := range e.streams {
		e.detach(s, l)
	}
	e.findsLose(id)
}

// Receive takes a frame from a peer. One that comes before LinkUp is dropped,
// since LinkUp asks for all that it could have said.
func (e *Engine) Receive(from protocol.ID, f *Frame) {
	l, ok := e.links.Get(from)
	if !ok {
		return
	}
	if f.fresh {
		e.greet(l)
	}
	e.account(l, f)
	for _, s := range f.subscriptions {
		e.onSubscription(l, s)
	}
	for _, r := range f.runs {
		e.onRun(l, r)
	}
	for _, p := range f.positions {
		e.onPosition(l, p)
	}
	for _, q := range f.finds {
		e.onFind(l, q)
	}
	for _, a := range f.founds {
		e.onFound(l, a)
	}
	for _, p := range f.parcels {
		e.onParcel(l, p)
	}
}

// Flush must follow every other call. It runs the timers and sends what is
// ready, and returns when it next needs calling, if at all.
func (e *Engine) Flush() (wake time.Duration, needed bool) {
	if e.env.Now() >= e.wake {
		e.wake = never
		e.trimLog()
		for _, s := range slices.Clone(e.lagging) {
			e.catchUp(s)
		}
		e.tickFinds()
		e.tickErrands()
		e.tickInbox()
		for _, l := range e.links.Values() {
			e.touch(l)
		}
	}
	for _, l := range e.busy {
		e.flush(l)
	}
	e.busy = e.busy[:0]
	return e.wake, e.wake != never
}

// due reports whether t has come. If not, it asks for a turn at t.
func (e *Engine) due(t time.Duration) bool {
	if t > e.env.Now() {
		e.wake = min(e.wake, t)
		return false
	}
	return true
}

// after returns the time at which d will have passed, and asks for a turn then.
func (e *Engine) after(d time.Duration) time.Duration {
	t := e.env.Now() + d
	e.wake = min(e.wake, t)
	return t
}
