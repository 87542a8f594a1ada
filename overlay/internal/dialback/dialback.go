// Package dialback finds out whether other members can dial this node, by asking a few
// of them to try. It also does the same for them (observer.go).
//
// One failure makes a node private, whatever the successes: a peer behind the same NAT
// gets through too. To be private in error costs two reservations, and a private node
// asks again from time to time. A public one asks only when something has changed, so
// it pays nothing at rest or in a repair.
package dialback

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

const (
	// maxPeers is how many of its own peers a node asks, and maxVotes how many members in
	// all. The rest of the room is for those known to be outside some NAT.
	maxPeers, maxVotes = 8, 16
	// longestPause is how many redial intervals a private node lets pass before it asks again.
	longestPause = 60
)

// Verdict is overlay.Reachability.
type Verdict uint8

// The verdicts.
const (
	Unknown Verdict = iota
	Public
	Private
)

// Env is what a Checker sees of its node.
type Env interface {
	dial.DirectReacher
	// Tell sends m if there is a direct connection to the peer.
	Tell(protocol.ID, wire.Message)
	// Observers returns members to ask: this node's relays, or else some of its peers.
	Observers() []dial.Target
	// VerdictChanged reports that Verdict or NeedsRelays may have.
	VerdictChanged()
}

// A vote is what one observer has found.
type vote struct {
	dial.Target
	verdict Verdict
	// awaited says that it was asked at askedAt, and has not answered.
	awaited bool
	askedAt time.Duration
	// old says that a failure is being checked again, and has not been confirmed.
	old bool
}

// Checker holds what one incarnation of a node knows of its reachability.
type Checker struct {
	clock   *clock.Clock
	env     Env
	verdict Verdict
	votes   ordered.Table[protocol.ID, *vote]
	// answered says that some observer has, since the addresses last changed.
	answered bool
	// overdue says that an answer is taking longer than a dial that succeeds would.
	overdue bool
	// reachedAgain says that an observer has got through since the latest check began.
	reachedAgain bool
	pace         clock.Backoff
}

// New returns a Checker that holds to an earlier verdict until it has one of its own.
func New(earlier Verdict, c *clock.Clock, env Env) *Checker {
	return &Checker{clock: c, env: env, verdict: earlier}
}

// Verdict returns what the node has found.
func (c *Checker) Verdict() Verdict { return c.verdict }

// NeedsRelays reports that the node is private, or looks so. A dial to a host that drops
// it fails only at its timeout, which is not waited for.
func (c *Checker) NeedsRelays() bool {
	return c.verdict == Private || c.verdict == Unknown && c.overdue
}

// Outsider returns an observer that could not dial this node, or the zero Target.
func (c *Checker) Outsider() dial.Target {
	for _, v := range c.votes.Values() {
		if v.verdict == Private {
			return v.Target
		}
	}
	return dial.Target{}
}

// Met takes a peer with a direct connection. Once the node has an answer, only the far
// ends of base edges are asked, since a repair meets many peers.
func (c *Checker) Met(peer dial.Target, baseEdge bool) {
	if (baseEdge || !c.answered) && c.votes.Len() < maxPeers {
		c.Consult(peer)
	}
}

// Consult asks a member that has not been asked, unless the node knows that it is private.
func (c *Checker) Consult(observer dial.Target) {
	if _, asked := c.votes.Get(observer.Peer); !asked && (c.verdict != Private || !c.answered) {
		c.ask(observer)
	}
}

func (c *Checker) ask(observer dial.Target) {
	v, known := c.votes.Get(observer.Peer)
	if !known {
		if c.votes.Len() == maxVotes {
			return
		}
		v = &vote{Target: observer}
		c.votes.Set(observer.Peer, v)
	}
	if v.awaited {
		return
	}
	v.awaited, v.askedAt = true, c.clock.Now()
	c.clock.WakeAt(v.askedAt + c.clock.Witness/2)
	c.env.ReachDirect(observer, func(ok bool) {
		if ok {
			c.env.Tell(observer.Peer, &wire.DialBack{})
		}
	})
}

// Awaits reports that the connection to an observer must stay, for its answer.
func (c *Checker) Awaits(id protocol.ID) bool {
	v, ok := c.votes.Get(id)
	return ok && v.awaited
}

// Answered takes an observer's answer.
func (c *Checker) Answered(from protocol.ID, reached bool) {
	v, ok := c.votes.Get(from)
	if !ok || !v.awaited {
		return
	}
	v.awaited, v.old, v.verdict, c.answered = false, false, Private, true
	if reached {
		v.verdict, c.reachedAgain = Public, true
	}
	c.decide()
}

func (c *Checker) decide() {
	verdict := c.verdict
	switch votes := c.votes.Values(); {
	case slices.ContainsFunc(votes, func(v *vote) bool { return v.verdict == Private }):
		verdict = Private
	case slices.ContainsFunc(votes, func(v *vote) bool { return v.verdict == Public }):
		verdict = Public
	}
	if verdict != c.verdict {
		c.verdict, c.pace = verdict, clock.Backoff{}
		c.pause()
		c.env.VerdictChanged()
	}
}

func (c *Checker) pause() { c.clock.Retry(&c.pace, 4*c.clock.Dial, longestPause*c.clock.Redial) }

// Buried makes room for another observer. A failure that the dead one saw still counts.
func (c *Checker) Buried(id protocol.ID) {
	if v, ok := c.votes.Get(id); ok && v.verdict != Private {
		c.votes.Delete(id)
	}
}

// Moved follows a change of this node's addresses, of which the votes say nothing.
func (c *Checker) Moved() {
	c.votes, c.answered, c.pace = ordered.Table[protocol.ID, *vote]{}, false, clock.Backoff{}
	c.clock.WakeNow()
}

// Tick gives up on observers that do not answer, and asks again when it is time.
func (c *Checker) Tick() {
	for _, v := range c.votes.Values() {
		if v.awaited {
			c.await(v)
		}
	}
	if c.answered && c.verdict != Private || !c.clock.Due(c.pace.Next()) {
		return
	}
	c.pause()
	c.reachedAgain = false
	for _, v := range c.votes.Values() {
		if v.verdict == Private {
			v.old = true
			c.ask(v.Target)
		} else if !v.awaited {
			c.votes.Delete(v.Peer)
		}
	}
	for _, observer := range c.env.Observers() {
		c.ask(observer)
	}
}

func (c *Checker) await(v *vote) {
	if c.verdict == Unknown && !c.overdue && c.clock.Due(v.askedAt+c.clock.Witness/2) {
		c.overdue = true
		c.env.VerdictChanged()
	}
	// The observer has to be dialled, and then its own dial has to time out.
	if !c.clock.Due(v.askedAt + 2*c.clock.Dial) {
		return
	}
	// The failure that a silent observer once saw is dropped only on another's word.
	v.awaited = false
	if v.verdict == Unknown || v.old && c.reachedAgain || v.old && c.failedAgain() {
		c.votes.Delete(v.Peer)
		c.decide()
	}
}

func (c *Checker) failedAgain() bool {
	return slices.ContainsFunc(c.votes.Values(), func(v *vote) bool { return v.verdict == Private && !v.old })
}
