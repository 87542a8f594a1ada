package overlay

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/dialback"
	"github.com/healnode/healnode/overlay/internal/route"
	"github.com/healnode/healnode/overlay/internal/session"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

const (
	// sampleSize is how many members one search for a relay looks at.
	sampleSize = 32
	// fewPeers is how many peers are asked at once, to dial back or to relay.
	fewPeers = 3
	// maxReaching bounds the direct dials to relays and observers. A further one fails.
	maxReaching = protocol.MaxLinks
)

// isDirect reports a direct connection to a peer that knows of relays.
func (r *relaying) isDirect(p *peer) bool {
	return p.session.Direct() && p.Hello().Speaks(protocol.FeatureRelays)
}

func (r *relaying) targetOf(p *peer) dial.Target { return r.hostTarget(p.host) }

func (r *relaying) hostTarget(host protocol.Host) dial.Target {
	return dial.Target{Peer: host.ID(), Addrs: r.n.directAddrs(host)}
}

func (r *relaying) relaysOf(p *peer) []dial.Target {
	record, _ := r.n.addresses.Record(p.host)
	return dial.RelaysIn(record.Addrs)
}

// relayTarget returns where a relay is that has just carried a connection.
func (r *relaying) relayTarget(id protocol.ID) dial.Target {
	if id == "" {
		return dial.Target{}
	}
	if p, ok := r.Peer(id); ok {
		return r.targetOf(p)
	}
	return r.router.Used(id)
}

// few returns up to fewPeers of the targets, at random.
func (r *relaying) few(targets []dial.Target) []dial.Target {
	r.n.clock.Rand().Shuffle(len(targets), func(i, j int) { targets[i], targets[j] = targets[j], targets[i] })
	return targets[:min(len(targets), fewPeers)]
}

// directPeers returns those that match, of the peers for which isDirect holds.
func (r *relaying) directPeers(match func(*peer) bool) (targets []dial.Target) {
	for _, p := range r.Peers() {
		if r.isDirect(p) && match(p) {
			targets = append(targets, r.targetOf(p))
		}
	}
	return targets
}

// relayEnv is the Env of each part of relaying.
type relayEnv struct{ *relaying }

func (e relayEnv) IsDirect(id protocol.ID) bool {
	p, ok := e.Peer(id)
	return ok && e.isDirect(p)
}

func (e relayEnv) Tell(id protocol.ID, m wire.Message) {
	if p, ok := e.Peer(id); ok && e.isDirect(p) {
		e.n.sessions.Send(p, m)
	}
}

func (e relayEnv) ReachDirect(t dial.Target, done func(ok bool)) {
	waiting, underWay := e.reaching[t.Peer]
	switch p, known := e.Peer(t.Peer); {
	case known && p.session.Direct():
		done(e.isDirect(p))
	case underWay:
		e.reaching[t.Peer] = append(waiting, done)
	case t.Peer == e.n.cfg.ID || len(e.reaching) == maxReaching:
		done(false)
	default:
		e.reaching[t.Peer] = []func(bool){done}
		e.n.sessions.Await(e.Dial(e.n.addresses.Redirect(t).Direct()), func(dial.Result) {
			waiting := e.reaching[t.Peer]
			delete(e.reaching, t.Peer)
			for _, done := range waiting {
				done(e.IsDirect(t.Peer))
			}
		})
	}
}

func (e relayEnv) HasRelays(id protocol.ID) bool {
	return slices.ContainsFunc(e.n.addresses.Latest(id), dial.IsCircuit)
}

func (e relayEnv) Reserve(id protocol.ID) {
	effect := Reserve{Relay: id}
	if p, ok := e.Peer(id); ok {
		effect.Addrs = e.targetOf(p).Addrs
	}
	e.do(effect)
}

func (e relayEnv) Probe(t dial.Target)      { e.do(Probe{Target(t)}) }
func (e relayEnv) Unreserve(id protocol.ID) { e.do(Unreserve{id}) }
func (e relayEnv) SampleMembers()           { e.Sample(sampleSize) }
func (e relayEnv) IsPrivate() bool          { return e.checker.Verdict() == dialback.Private }
func (e relayEnv) NeedsRelays() bool        { return e.checker.NeedsRelays() }
func (e relayEnv) Outsider() dial.Target    { return e.checker.Outsider() }
func (e relayEnv) VerdictChanged()          { e.n.clock.WakeNow() }
func (e relayEnv) RelaysChanged()           { e.n.readdress(e.n.cfg.Addrs) }
func (e relayEnv) Gateways() []dial.Target  { return e.gateways.List() }

func (e relayEnv) Observers() []dial.Target {
	if relays := e.reservations.Relays(); len(relays) > 0 {
		return relays
	}
	return e.few(e.directPeers(func(*peer) bool { return true }))
}

func (e relayEnv) Candidates() []dial.Target {
	candidates := slices.Concat(e.known, e.gateways.List(), e.directPeers(func(*peer) bool { return true }))
	for _, p := range e.Peers() {
		candidates = append(candidates, e.relaysOf(p)...)
		for _, neighbor := range p.Neighbors() {
			if !e.HasRelays(neighbor.Host.ID()) && !e.IsDead(neighbor.Host) {
				candidates = append(candidates, e.hostTarget(neighbor.Host))
			}
		}
	}
	// A member that many peers name must be no likelier than any other.
	seen := map[protocol.ID]bool{e.n.cfg.ID: true}
	return slices.DeleteFunc(candidates, func(t dial.Target) bool {
		skip := seen[t.Peer] || e.HasRelays(t.Peer) && !e.IsDirect(t.Peer)
		seen[t.Peer] = true
		return skip
	})
}

func (e relayEnv) DialDirect(t dial.Target) route.DialID { return route.DialID(e.Dial(t)) }

func (e relayEnv) DialVia(id protocol.ID, relay dial.Target) route.DialID {
	e.lastDial++
	e.do(DialVia{Dial: e.lastDial, Peer: id, Relay: Target(e.n.addresses.Redirect(relay).Direct())})
	return route.DialID(e.lastDial)
}

func (e relayEnv) RelaysOf(t dial.Target) []dial.Target {
	relays := dial.RelaysIn(slices.Concat(e.n.addresses.Latest(t.Peer), t.Addrs))
	if p, ok := e.Peer(t.Peer); ok && p.route.Relayed() {
		relays = append(relays, p.route.Relay())
	}
	return relays
}

func (e relayEnv) NeedFor(id protocol.ID) route.Need {
	switch p, ok := e.Peer(id); {
	case !ok:
		return route.Routine
	case p.Broken() && p.route.NoWay():
		return route.Contact
	case p.Broken(), p.Linked() && e.mayBeUndialable(p, false):
		return route.Urgent
	case p.Linked():
		return route.Verdict
	case p.health.Summoned():
		return route.Testimony
	case p.session.Waiting():
		return route.Contact
	}
	return route.Verdict
}

func (e relayEnv) InDoubt(id protocol.ID) bool {
	p, ok := e.Peer(id)
	return ok && p.health.Suspected()
}

func (e relayEnv) Helpers(id protocol.ID) []dial.Target {
	helpers := e.few(e.directPeers(func(p *peer) bool { return !e.HasRelays(p.host.ID()) }))
	if p, ok := e.Peer(id); ok && p.Broken() {
		helpers = append(helpers, e.hostTarget(p.health.Witness()))
	}
	return append(helpers, e.reservations.Relays()...)
}

func (e relayEnv) FoundGateway(gateway dial.Target) {
	if e.gateways.Found(gateway) {
		e.Count("gateway-found")
		e.spreadGateways()
	}
}

func (e relayEnv) LostGateway(id protocol.ID) { e.gateways.Lost(id) }

func (e relayEnv) Ended(dialID route.DialID, id protocol.ID, why dial.Result, gone bool) {
	if p, ok := e.Peer(id); ok && !p.Connected() {
		p.route.Failed(why, gone)
	}
	e.n.sessions.DialFailed(session.DialID(dialID), why)
}

func (e relayEnv) Exhausted(id protocol.ID) {
	e.gateways.Unreachable(id)
	p, ok := e.Peer(id)
	if !ok || p.Connected() {
		return
	}
	if p.route.Exhausted(); p.health.Suspected() {
		e.reachGateways()
	}
}

func (e relayEnv) Redial(p *peer) { e.ReachDirect(e.targetOf(p), func(bool) {}) }

func (e relayEnv) Punch(p *peer) {
	e.lastDial++
	e.do(Punch{Dial: e.lastDial, Peer: p.host.ID()})
	e.n.sessions.Await(session.DialID(e.lastDial), func(result dial.Result) {
		if result.Reached() {
			e.Count("punched")
		}
	})
}
