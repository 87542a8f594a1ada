// Package route gets a connection to a node that a plain dial may not reach.
//
// It stands between the sessions and the driver, and turns one dial into a race. The
// direct dial starts at once, and so does a circuit at each relay that the target is
// known to use. If none has won after a moment, others are asked for an introduction:
// first the gateways, which have joined sites before (gateways.go), then peers, and then a
// sample of the members. No step waits for the timeout of an earlier one.
//
// A direct dial that is answered in time, either way, costs nothing more.
package route

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// maxAttempts bounds the relays that one dial tries.
const maxAttempts = 48

// DialID is overlay.DialID. A race goes by the ID of its direct dial.
type DialID uint64

// Need says how much a connection is worth, and so how widely a relay is looked for.
// Each level adds to the one before.
type Need uint8

// The levels.
const (
	// Routine tries the target's relays and the gateways.
	Routine Need = iota
	// Verdict asks the target's relays whether it is gone.
	Verdict
	// Testimony asks a few peers to relay.
	Testimony
	// Contact asks a sample of the members, ever more rarely.
	Contact
	// Urgent does so at each dial.
	Urgent
)

// Env is what a Router sees of its node.
type Env interface {
	dial.DirectReacher
	// Tell sends m if there is a direct connection to the peer.
	Tell(protocol.ID, wire.Message)
	// DialDirect and DialVia are the driver's, and answered by Router.Opened or Router.Failed.
	DialDirect(dial.Target) DialID
	DialVia(peer protocol.ID, relay dial.Target) DialID
	// RelaysOf returns the relays that a node advertises, or has lately been reached through.
	RelaysOf(dial.Target) []dial.Target
	NeedFor(protocol.ID) Need
	// InDoubt reports a link that has fallen silent or closed.
	InDoubt(protocol.ID) bool
	// Gateways returns the relays that are known to join sites, and Helpers a few other
	// members that may reach the target.
	Gateways() []dial.Target
	Helpers(target protocol.ID) []dial.Target
	// FoundGateway reports one that has carried a connection, and LostGateway a member
	// that this node could not dial.
	FoundGateway(dial.Target)
	LostGateway(protocol.ID)
	// SampleMembers is answered by Router.Sampled.
	SampleMembers()
	// Ended reports a race that has made no connection. gone says that a relay has seen
	// the target's connection die.
	Ended(id DialID, peer protocol.ID, why dial.Result, gone bool)
	// Exhausted reports the end of a search that has found no relay. Ended may have come sooner.
	Exhausted(peer protocol.ID)
	Count(rule string)
}

// A race is the attempts to reach one target.
type race struct {
	id     DialID
	target dial.Target
	need   Need
	began  time.Duration
	// direct is why the direct dial has failed, or nil while it is under way.
	direct   *dial.Result
	attempts []*attempt
	// behindRelay says that the target has relays, so the direct dial tells nothing of it.
	behindRelay bool
	// gone says that a relay has lost the target, and reported that Env.Ended was called.
	gone, reported bool
	// searched says that a sample of the members has been asked.
	searched bool
	stage    stage
}

// A stage says who has been asked.
type stage uint8

const (
	knownRelays stage = iota
	gateways
	helpers
	sampling
	everyone
)

// An attempt goes through one relay.
type attempt struct {
	race  *race
	relay dial.Target
	// dialing says that a circuit is being dialled, and asking that an introduction is awaited.
	dialing, asking bool
	asked           bool
	// witness says that the relay is one of the target's, and gateway that it has turned
	// out to join sites.
	witness, gateway bool
}

func (a *attempt) busy() bool { return a.dialing || a.asking }

// Router holds the races of one incarnation of a node.
type Router struct {
	self  protocol.ID
	clock *clock.Clock
	env   Env
	races ordered.Table[DialID, *race]
	// circuits are the dials through relays that the driver has yet to answer.
	circuits map[DialID]*attempt
	used     ordered.Recent[protocol.ID, []string]
	sample   sample
	// These are the first and the latest of a run of refused dials that were worth a search.
	refusedSince, lastRefused time.Duration
	usual                     usualDial
}

// New returns a Router with no race under way.
func New(self protocol.ID, c *clock.Clock, env Env) *Router {
	return &Router{self: self, clock: c, env: env, circuits: map[DialID]*attempt{}}
}

// Dial starts a race. It calls nothing back before it has returned.
func (r *Router) Dial(target dial.Target, least Need) DialID {
	id := r.env.DialDirect(target.Direct())
	if r.usual.begin(id, r.clock.Now()); target.Peer == "" {
		return id // a relay must be told whom to reach
	}
	need := r.env.NeedFor(target.Peer)
	c := &race{id: id, target: target.Direct(), need: max(least, need), began: r.clock.Now()}
	r.races.Set(id, c)
	for _, relay := range r.env.RelaysOf(target) {
		c.behindRelay = true
		if a := r.add(c, relay); a != nil {
			// Of a node that is no peer, these may be the relays of an earlier incarnation.
			a.witness = need >= Verdict
			r.dialVia(a)
		}
	}
	if c.behindRelay {
		r.clock.WakeNow()
	} else {
		r.clock.WakeAt(r.startOf(c, gateways))
	}
	return id
}

// add returns a new attempt, or nil if there is to be none through this relay.
func (r *Router) add(c *race, relay dial.Target) *attempt {
	if relay.Peer == r.self || relay.Peer == c.target.Peer || len(c.attempts) == maxAttempts ||
		slices.ContainsFunc(c.attempts, func(a *attempt) bool { return a.relay.Peer == relay.Peer }) {
		return nil
	}
	a := &attempt{race: c, relay: relay}
	c.attempts = append(c.attempts, a)
	return a
}

func (r *Router) dialVia(a *attempt) {
	a.dialing = true
	r.circuits[r.env.DialVia(a.race.target.Peer, a.relay)] = a
}

func (r *Router) running(c *race) bool {
	_, ok := r.races.Get(c.id)
	return ok
}

// Opened takes a connection that a dial has made. It returns the ID under which the
// sessions expect it, or 0 if it has won no race that they wait for.
func (r *Router) Opened(id DialID) (expected DialID) {
	r.usual.opened(id, r.clock.Now())
	c, _ := r.races.Get(id)
	if a, isCircuit := r.circuits[id]; isCircuit {
		delete(r.circuits, id)
		if c = a.race; !r.running(c) {
			return 0
		}
		r.used.Set(a.relay.Peer, a.relay.Addrs, maxAttempts)
		r.env.Count("circuit")
		if a.gateway {
			r.env.FoundGateway(a.relay)
		}
	}
	if c == nil {
		return 0
	}
	if r.races.Delete(c.id); c.reported {
		return 0
	}
	return c.id
}

// Used returns where a relay is that has lately won a race.
func (r *Router) Used(relay protocol.ID) dial.Target {
	return dial.Target{Peer: relay, Addrs: r.used.Get(relay)}
}

// Failed takes a dial that has made no connection. It reports whether that was part of a race.
func (r *Router) Failed(id DialID, why dial.Result) bool {
	if a, isCircuit := r.circuits[id]; isCircuit {
		delete(r.circuits, id)
		a.dialing = false
		r.advance(a.race)
		return true
	}
	c, ok := r.races.Get(id)
	if ok {
		c.direct = &why
		r.advance(c)
	}
	return ok
}

// Met ends the races to a host that has connected some other way. A lone direct dial is
// left to run, as it would be without a Router.
func (r *Router) Met(host protocol.Host) {
	for _, c := range r.races.Values() {
		if c.target.Peer != host.ID() || !r.running(c) {
			continue
		}
		if r.races.Delete(c.id); !c.reported && (c.behindRelay || len(c.attempts) > 0 || c.direct != nil) {
			r.env.Ended(c.id, host.ID(), dial.Result{Host: host}, false)
		}
	}
}

// Introduced takes a relay's answer.
func (r *Router) Introduced(from protocol.ID, m *wire.Introduced) {
	for _, c := range r.races.Values() {
		i := slices.IndexFunc(c.attempts, func(a *attempt) bool { return a.asking && a.relay.Peer == from })
		if i < 0 || c.target.Peer != m.Peer {
			continue
		}
		a := c.attempts[i]
		a.asking, a.gateway = false, m.Outcome == wire.ReadyAsGateway
		switch m.Outcome {
		case wire.Gone:
			c.gone, a.dialing = c.gone || a.witness, false
		case wire.Unreached:
			a.dialing = false
		case wire.Ready, wire.ReadyAsGateway:
			r.dialVia(a)
		}
		r.advance(c)
	}
}

// Awaits reports that the connection to a relay must stay, for its answer.
func (r *Router) Awaits(relay protocol.ID) bool {
	return slices.ContainsFunc(r.races.Values(), func(c *race) bool {
		return slices.ContainsFunc(c.attempts, func(a *attempt) bool { return a.asking && a.relay.Peer == relay })
	})
}

// Tick widens the races that are taking long, and ends those that are lost.
func (r *Router) Tick() {
	for _, c := range r.races.Values() {
		r.advance(c)
	}
}
