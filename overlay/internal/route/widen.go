package route

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/wire"
)

// longestPause is the most redial intervals between samples that are not urgent.
const longestPause = 30

// sample is the latest answer to Env.SampleMembers. All races share it.
type sample struct {
	members []dial.Target
	// freshUntil is when it is too old to be asked, and awaited says that another is coming.
	freshUntil time.Duration
	awaited    bool
	pace       clock.Backoff
}

// Sampled takes members that this node can dial, whoever has asked for them.
func (r *Router) Sampled(members []dial.Target) {
	if r.sample.awaited {
		r.sample.members, r.sample.freshUntil, r.sample.awaited = members, r.clock.Now()+r.clock.Dial/2, false
		r.clock.WakeNow()
	}
}

// usualDial finds out how long a direct dial takes. It times only the latest.
type usualDial struct {
	// took is about the longest of the last few that got through.
	took  time.Duration
	id    DialID
	began time.Duration
}

func (u *usualDial) begin(id DialID, now time.Duration) { u.id, u.began = id, now }

func (u *usualDial) opened(id DialID, now time.Duration) {
	if id == u.id {
		u.took = max(now-u.began, u.took*3/4)
	}
}

// startOf returns when a race enters a stage, unless all before it has failed sooner.
func (r *Router) startOf(c *race, s stage) time.Duration {
	if s == gateways && !c.behindRelay {
		return c.began + r.clock.Witness/8
	}
	// On a distant or busy network, a dial that is only slow would set off a search, and
	// that would slow the next.
	return c.began + max(r.clock.Witness/2, min(r.usual.took*3/2, r.clock.Dial/2))
}

// idle reports that nothing under way is likely to reach the target.
func (c *race) idle() bool {
	return (c.direct != nil || c.behindRelay) && !slices.ContainsFunc(c.attempts, (*attempt).busy)
}

func (r *Router) advance(c *race) {
	if !r.running(c) {
		return
	}
	for _, a := range c.attempts {
		// A circuit to a target that has frozen hangs, so in doubt the relay is asked at once.
		if !a.asked && c.need >= Verdict && (!a.dialing || r.env.InDoubt(c.target.Peer)) {
			r.ask(a)
		}
	}
	// Where no relay has ever been needed, a refusal is most likely a crash, whose repair
	// must not wait. The search goes on for the sake of the next dial.
	if c.direct != nil && !c.behindRelay && len(c.attempts) == 0 && len(r.env.Gateways()) == 0 {
		r.report(c)
	}
	for r.running(c) && c.stage < everyone && !c.gone && (c.idle() || r.clock.Due(r.startOf(c, c.stage+1))) && r.widen(c) {
		c.stage++
	}
	lost := c.idle() && (c.gone || c.stage == everyone && c.direct != nil)
	if r.running(c) && (lost || c.direct != nil && r.clock.Due(c.began+r.clock.Dial)) {
		r.races.Delete(c.id)
		if c.searched {
			r.env.Exhausted(c.target.Peer)
		}
		r.report(c)
	}
}

// widen asks those of the next stage. It fails if they are not known yet.
func (r *Router) widen(c *race) bool {
	var relays []dial.Target
	switch next, s := c.stage+1, &r.sample; {
	case next == gateways:
		relays = r.env.Gateways()
	case r.looksCrashed(c):
	case next == helpers && c.need >= Testimony:
		relays = r.env.Helpers(c.target.Peer)
	case c.need < Contact:
	case next == sampling:
		if !s.awaited && r.clock.Now() >= s.freshUntil && (c.need == Urgent || r.clock.Now() >= s.pace.Next()) {
			r.takeSample()
		}
	case s.awaited:
		return false
	case r.clock.Now() < s.freshUntil:
		relays, c.searched = s.members, len(s.members) > 0
	}
	var added []*attempt
	for _, relay := range relays {
		if a := r.add(c, relay); a != nil {
			a.asked, a.asking, added = true, true, append(added, a)
		}
	}
	for _, a := range added {
		r.ask(a)
	}
	return true
}

// looksCrashed reports that a refusal is not to be looked into. It is nearly always a
// crash, and a search would burden the repair. A firewall between sites gives the same
// sign, so refusals that outlast a repair do get one.
func (r *Router) looksCrashed(c *race) bool {
	if c.direct == nil || !c.direct.Refused || c.behindRelay || c.need == Urgent {
		return false
	}
	if c.need < Contact {
		return true
	}
	now := r.clock.Now()
	if r.refusedSince == 0 || now > r.lastRefused+4*longestPause*r.clock.Redial {
		r.refusedSince = now
	}
	r.lastRefused = now
	return len(r.env.Gateways()) == 0 && now < r.refusedSince+r.clock.Heartbeat
}

func (r *Router) takeSample() {
	s, longest := &r.sample, longestPause*r.clock.Redial
	if r.clock.Now() > s.pace.Next()+longest {
		s.pace = clock.Backoff{}
	}
	r.clock.Retry(&s.pace, r.clock.Dial, longest)
	s.awaited = true
	r.env.Count("relay-search")
	r.env.SampleMembers()
}

func (r *Router) ask(a *attempt) {
	a.asked, a.asking = true, true
	r.env.ReachDirect(a.relay, func(ok bool) {
		if !ok {
			a.asking = false
			r.env.LostGateway(a.relay.Peer)
			r.clock.WakeNow()
		} else if r.running(a.race) {
			r.env.Tell(a.relay.Peer, &wire.Introduce{Target: a.race.target, Witness: a.witness})
		}
	})
}

// report tells the node of a failure, once. Only a relay can speak for a target behind
// one: its own address may lead to another host, or to a firewall.
func (r *Router) report(c *race) {
	if c.reported {
		return
	}
	c.reported = true
	why := dial.Result{Refused: c.gone, MayBeFirewall: true}
	if !c.behindRelay && c.direct != nil {
		why = *c.direct
	}
	r.env.Ended(c.id, c.target.Peer, why, c.gone)
}
