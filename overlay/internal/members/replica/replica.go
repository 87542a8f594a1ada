// Package replica gives every node the same set of records. It knows nothing of what
// they mean.
//
// A record that is new here goes out on every link but the one it came by. What a
// link has missed, because it is new or its connection broke, is found by comparing
// hashes (compare.go), at a cost that follows the difference and not the size of the
// set. So nothing is sent while nothing changes.
package replica

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/members/record"
	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/protocol"
)

// window is how many bytes of records a neighbour is sent before it must ask for
// more, so that a newcomer's copy of the list fills no queue and starves no heartbeat.
const window = 32 << 10

// Env is what a Replica sees of its owner.
type Env interface {
	Send(to protocol.ID, m *record.Message)
	// Accept is offered a record that is newer than the one held. It checks the
	// signature, and may refuse.
	Accept(record.Copy) bool
	// AbsenceOf returns what to send along with the records of a member.
	AbsenceOf(record.Key) record.Absence
}

// Replica is one node's copy of the records.
type Replica struct {
	clock   *clock.Clock
	env     Env
	records ordered.Table[record.Slot, *record.Record]

	neighbors ordered.Table[protocol.ID, *neighbor]
	// owing says that some neighbour has records waiting, and nextSend is the earliest
	// time to send them.
	owing    bool
	nextSend time.Duration
}

type neighbor struct {
	id protocol.ID
	// owed are the slots whose records it is yet to be sent. They are read when sent,
	// so a record that is replaced meanwhile costs nothing.
	owed ordered.Table[record.Slot, record.Slot]
	// sent counts the bytes since it last asked for more. If they have filled the
	// window, pausedAt is when.
	sent     int
	pausedAt time.Duration
}

// New returns an empty Replica.
func New(c *clock.Clock, env Env) *Replica { return &Replica{clock: c, env: env} }

// Put stores a record in place of any other in its slot, and passes it on.
func (r *Replica) Put(rec *record.Record) {
	r.records.Set(rec.Slot(), rec)
	for _, n := range r.neighbors.Values() {
		r.owe(n, rec.Slot())
	}
}

// Forget drops a member's records, at this node only.
func (r *Replica) Forget(key record.Key) {
	for _, kind := range [...]record.Kind{record.Profile, record.Ties, record.Retirement} {
		r.records.Delete(key.Slot(kind))
	}
}

func (r *Replica) owe(n *neighbor, slot record.Slot) {
	n.owed.Set(slot, slot)
	r.owing = true
}

// LinkUp starts afresh with a neighbour. It is also the cure for lost messages.
func (r *Replica) LinkUp(id protocol.ID) {
	r.neighbors.Set(id, &neighbor{id: id})
	r.env.Send(id, &record.Message{Digests: []record.Digest{r.digest(record.Range{})}})
}

// LinkDown forgets a neighbour.
func (r *Replica) LinkDown(id protocol.ID) { r.neighbors.Delete(id) }

// Receive takes a message. Its sender need not be a neighbour: records are signed, and
// a link comes up at its two ends at different moments. If this end is later, it
// compares again then.
func (r *Replica) Receive(from protocol.ID, m *record.Message) {
	n, _ := r.neighbors.Get(from)
	for _, c := range m.Copies {
		held, _ := r.records.Get(c.Slot())
		if (held == nil || c.Stamp.After(held.Stamp)) && r.env.Accept(c) {
			r.Put(c.Record)
			held = c.Record
		}
		if n != nil && held != nil && held.Stamp == c.Stamp {
			n.owed.Delete(c.Slot())
		}
	}
	if n != nil && m.Resume {
		n.sent, r.owing = 0, true
	}
	reply := r.compare(n, m)
	if reply.Resume = m.Paused; reply.Resume || len(reply.Digests)+len(reply.Inventories)+len(reply.Wanted) > 0 {
		r.env.Send(from, &reply)
	}
}

// Flush sends what is owed: at once after a quiet spell, and then in batches, so that
// the many records of one repair share their messages.
func (r *Replica) Flush() {
	if r.owing && r.clock.Due(r.nextSend) {
		r.FlushNow()
	}
}

// FlushNow is Flush with no wait for a batch to gather.
func (r *Replica) FlushNow() {
	r.owing = false
	for _, n := range r.neighbors.Values() {
		// Around a broken link, the request for more can be lost without a sign.
		if n.sent >= window && n.owed.Len() > 0 && r.clock.Due(n.pausedAt+5*r.clock.Silence) {
			n.sent = 0
		}
		if m := r.batch(n); len(m.Copies) > 0 {
			r.nextSend = r.clock.Now() + r.clock.Heartbeat/64
			r.env.Send(n.id, &m)
		}
		r.owing = r.owing || n.owed.Len() > 0
	}
}

func (r *Replica) batch(n *neighbor) (m record.Message) {
	for _, slot := range n.owed.Values() {
		if n.sent >= window {
			break
		}
		n.owed.Delete(slot)
		if rec, held := r.records.Get(slot); held {
			m.Copies = append(m.Copies, record.Copy{Record: rec, Absence: r.env.AbsenceOf(rec.Key())})
			if n.sent += rec.Size(); n.sent >= window {
				m.Paused, n.pausedAt = true, r.clock.Now()
			}
		}
	}
	return m
}
