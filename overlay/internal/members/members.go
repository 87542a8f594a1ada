// Package members lets a node know every member of the overlay, and which are alive.
//
// The list is derived from the links, so it needs no failure detector of its own, and
// no traffic while nothing changes. Healing never depends on it.
//
// Each node signs records about itself: who it is, whom it is linked to, and whom it
// has found dead (author.go). Package replica brings every record to every node. No
// record says that a member is alive. Each node works that out: a member is alive if a
// chain of links leads to it, each listed by both its ends (reach.go). One that no chain
// leads to has failed, at once if some node has a verdict on it, and otherwise after a
// grace that outlasts a repair (status.go). So one node's mistake cannot fail a member
// to which others still link.
//
// Since each node holds the whole graph, the list also gives routes (route.go).
package members

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/members/record"
	"github.com/healnode/healnode/overlay/internal/members/replica"
	"github.com/healnode/healnode/protocol"
)

// Config is what a List is told at its start.
type Config struct {
	ID   protocol.ID
	Name string
	// Boot is as in the node's Hello.
	Boot   uint64
	Signer record.Signer
	// ForgetAfter is how long a member that is not alive stays listed.
	ForgetAfter time.Duration
}

// Env is what a List sees of its node.
type Env interface {
	Send(to protocol.ID, m *record.Message)
	// Rewiring reports that the node's links are about to change again.
	Rewiring() bool
	// Changed reports a member's new status or, with updated, a live member's new name,
	// addresses, tags or process.
	Changed(m Member, updated bool)
	Count(rule string)
}

// Neighbor describes a link that is up or broken.
type Neighbor struct {
	Host   protocol.Host
	Name   string
	Broken bool
	// Mute says that it keeps no list.
	Mute bool
}

// List is one process's view of the members. It outlasts incarnations.
type List struct {
	cfg     Config
	clock   *clock.Clock
	env     Env
	author  author
	replica *replica.Replica

	self    *member
	members table
	// retirements counts those of them that have one.
	retirements int
	// stale says that a record or a link has changed since the last review. The next
	// may be at notBefore, and must be at deadline.
	stale               bool
	notBefore, deadline time.Duration
	// complete says that the last review met every link's far end, with its records.
	complete bool
	// routed says that the members' previous hops are those of the last review.
	routed bool
}

// New returns an empty List. Begin must be its first call.
func New(cfg Config, c *clock.Clock, env Env) *List {
	l := &List{cfg: cfg, clock: c, env: env, self: &member{id: cfg.ID, key: record.KeyOf(cfg.ID)}}
	l.members.Add(l.self)
	l.author = author{cfg: &l.cfg, clock: c, env: env, publish: l.put}
	l.replica = replica.New(c, replicaEnv{l})
	return l
}

// Begin takes the node's new incarnation, which has no links and no verdicts yet.
func (l *List) Begin(incarnation uint64) { l.author.begin(incarnation) }

// SetAddrs changes the addresses in the node's profile. The List keeps the slice.
func (l *List) SetAddrs(addrs []string) { l.author.setAddrs(addrs) }

// SetTags changes its tags, which must have passed record.CheckTags. The List keeps the map.
func (l *List) SetTags(tags map[string]string) { l.author.setTags(tags) }

// LinkUp takes a link that has come up or broken, or that may have lost messages.
func (l *List) LinkUp(n Neighbor) {
	l.author.link(n)
	if l.stale = true; n.Mute {
		l.noteMute(record.Mute{Host: n.Host, Name: n.Name})
	} else {
		l.replica.LinkUp(n.Host.ID())
	}
}

// LinkDown takes a link that is gone.
func (l *List) LinkDown(id protocol.ID) {
	l.author.unlink(id)
	l.replica.LinkDown(id)
	l.stale = true
}

// Died takes this node's verdict on a neighbour.
func (l *List) Died(host protocol.Host, cause record.Cause) {
	v := record.Verdict{Key: record.KeyOf(host.ID()), Incarnation: host.Incarnation(), Cause: cause}
	if m, known := l.members.Get(v.Key); known && m.ties != nil {
		v.Held = m.ties.Stamp
	}
	l.author.convict(v)
	l.stale = true
}

// Leave sends the node's last record. With retire, it is to be forgotten everywhere.
func (l *List) Leave(retire bool) {
	l.author.leave()
	if retire {
		l.author.retire(l.cfg.ID, l.self.incarnation())
	}
	l.replica.FlushNow()
}

// Receive takes a message from any node.
func (l *List) Receive(from protocol.ID, m *record.Message) { l.replica.Receive(from, m) }

// Flush must follow every other call, and every tick. It publishes, reviews and sends
// whatever is due.
func (l *List) Flush() {
	l.author.flush()
	if l.stale && l.clock.Due(l.notBefore) || l.clock.Due(l.deadline) {
		l.review()
	}
	l.replica.Flush()
}

// put stores a record that this node has written.
func (l *List) put(r *record.Record) {
	if m := l.admit(r.ID, r.Key()); m != nil {
		l.hold(m, record.Copy{Record: r})
		l.replica.Put(r)
	}
	// Whoever has set the node's tags may look for them in its list at once.
	if r.Kind == record.Profile {
		l.notBefore = l.clock.Now()
	}
}

// replicaEnv is the List as its Replica sees it.
type replicaEnv struct{ *List }

func (l replicaEnv) Send(to protocol.ID, m *record.Message) { l.env.Send(to, m) }

func (l replicaEnv) Accept(c record.Copy) bool {
	if _, known := l.members.Get(c.Key()); !known && c.Cause != 0 && c.Age >= l.cfg.ForgetAfter {
		return false
	}
	if !c.Verify(l.cfg.Signer) {
		l.env.Count("record-forged")
		return false
	}
	if c.ID == l.cfg.ID && c.Kind != record.Retirement {
		l.author.outrank(c.Stamp)
		return false
	}
	m := l.admit(c.ID, c.Key())
	if m != nil {
		l.hold(m, c)
	}
	return m != nil
}

func (l replicaEnv) AbsenceOf(key record.Key) record.Absence {
	if m, known := l.members.Get(key); known && m.cause != 0 {
		return record.Absence{Cause: m.cause, Age: l.now() - m.since}
	}
	return record.Absence{}
}

// now counts the node's stalls, since they are part of how long a member has been gone.
func (l *List) now() time.Duration { return l.clock.Now() + l.clock.Stalled() }
