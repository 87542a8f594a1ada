package overlay

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/dialback"
	"github.com/healnode/healnode/overlay/internal/punch"
	"github.com/healnode/healnode/overlay/internal/relay"
	"github.com/healnode/healnode/overlay/internal/reservation"
	"github.com/healnode/healnode/overlay/internal/route"
	"github.com/healnode/healnode/overlay/internal/session"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// relaying is the parts that get to peers which a plain dial does not reach, and tells
// them what happens in the node. It is nil without Config.Relays, and its methods then
// do what a node without those parts would.
type relaying struct {
	*env
	checker      *dialback.Checker
	observer     *dialback.Observer
	reservations *reservation.Keeper
	service      *relay.Service
	router       *route.Router
	puncher      *punch.Puncher[*peer]
	gateways     route.Gateways
	// known are members from the latest sample, or else the last incarnation's relays.
	known []dial.Target
	// reaching holds who waits for each direct dial that ReachDirect has made.
	reaching map[protocol.ID][]func(ok bool)
	// leastNeed is that of any dial made while it is set.
	leastNeed route.Need
}

// newRelaying takes over what the last incarnation, if any, had found out.
func newRelaying(e *env, last *relaying) *relaying {
	n := e.n
	if !n.hello.Speaks(protocol.FeatureRelays) {
		return nil
	}
	r := &relaying{env: e, reaching: map[protocol.ID][]func(bool){}}
	verdict, capacity, parts := dialback.Unknown, MaxReservations, relayEnv{r}
	if last != nil {
		last.reservations.Close()
		verdict, r.gateways, r.known = last.checker.Verdict(), last.gateways, last.reservations.Relays()
	}
	if n.cfg.DeclineRelay {
		capacity = 0
	}
	r.checker = dialback.New(verdict, n.clock, parts)
	r.observer = dialback.NewObserver(parts)
	r.reservations = reservation.New(n.clock, parts)
	r.service = relay.New(capacity, n.clock, parts)
	r.router = route.New(n.cfg.ID, n.clock, parts)
	r.puncher = punch.New(n.cfg.ID, n.clock, parts)
	return r
}

func (r *relaying) tick() {
	if r != nil {
		r.checker.Tick()
		r.reservations.Tick()
		r.service.Tick()
		r.router.Tick()
	}
}

// tickLink looks after a link that is relayed.
func (r *relaying) tickLink(p *peer) {
	if r == nil || p.session.Ended() {
		return
	}
	if p.Via() != "" && p.health.Suspected() {
		// It may be the relay that is silent, and another may do.
		r.Count("circuit-silent")
		r.n.sessions.Abort(p)
		r.n.interrupted(p)
		r.n.sessions.Connect(p)
	}
	r.puncher.Tick(p)
	if p.Connected() && p.Via() != p.route.Relay().Peer {
		p.route.Connected(r.relayTarget(p.Via())) // the newer of two connections has closed
	}
	if p.Via() != "" {
		r.reservations.Keep(p.route.Relay())
	}
}

// needs reports that some part has a use for the connection to a peer that is no link.
func (r *relaying) needs(p *peer) bool {
	id := p.host.ID()
	return r != nil && p.session.Direct() && (r.reservations.Has(id) || r.service.Serves(id) ||
		r.router.Awaits(id) || r.checker.Awaits(id) || r.observer.Owes(id))
}

// dial starts a dial for the sessions.
func (r *relaying) dial(t dial.Target) session.DialID {
	return session.DialID(r.router.Dial(t, r.leastNeed))
}

// insisting runs an action whose dial to a node is worth a search for a relay. It is not if
// this node has seen that one die, and nothing has ever needed a relay.
func (r *relaying) insisting(id protocol.ID, action func()) {
	if r != nil && (r.Latest(id) == 0 || r.restricted()) {
		defer func(need route.Need) { r.leastNeed = need }(r.leastNeed)
		r.leastNeed = route.Contact
	}
	action()
}

// opened returns the dial that the sessions are to take a new connection for.
func (r *relaying) opened(in Opened) session.DialID {
	id := session.DialID(in.Dial)
	if r == nil || id == 0 {
		return id
	}
	if expected := r.router.Opened(route.DialID(id)); expected != 0 {
		id = session.DialID(expected)
	}
	if p, ok := r.Peer(in.Peer); ok && in.Via == "" && p.Via() != "" {
		r.n.sessions.Await(id, nil) // it has lost the race, but is the better connection
	}
	return id
}

// takesFailure reports that a failed dial was one of a race, which may go on.
func (r *relaying) takesFailure(id DialID, why dial.Result) bool {
	return r != nil && !r.n.departure.announced && r.router.Failed(route.DialID(id), why)
}

func (r *relaying) probed(in Probed) {
	if r != nil {
		r.observer.Probed(in.Peer, in.Reached)
	}
}

func (r *relaying) reserved(in Reserved) {
	if r != nil && !r.n.departure.announced {
		r.reservations.Reserved(in.Relay, in.Held)
	}
}

func (r *relaying) sampled(hosts []protocol.Host) {
	if r == nil {
		return
	}
	r.known = nil
	for _, host := range hosts[:min(len(hosts), sampleSize)] {
		r.known = append(r.known, dial.To(host).Direct())
	}
	r.router.Sampled(r.known)
	r.n.clock.WakeNow()
}

// moved comes before the node takes new addresses.
func (r *relaying) moved(addrs []string) {
	if r != nil && !slices.Equal(addrs, r.n.cfg.Addrs) {
		r.checker.Moved()
	}
}

// connected follows a new connection to p.
func (r *relaying) connected(p *peer) {
	if r == nil {
		return
	}
	id := p.host.ID()
	if p.route.Connected(r.relayTarget(p.Via())); p.Via() != "" {
		r.n.clock.WakeNow()
	}
	if r.isDirect(p) {
		r.gateways.Met(id)
		r.service.Met(id)
		r.reservations.Met(id)
		r.checker.Met(r.targetOf(p), false)
	}
	if list := r.gateways.List(); len(list) > 0 {
		r.n.sessions.Send(p, &wire.Gateways{Targets: list})
	}
	r.router.Met(p.host)
}

// baseEdgeUp follows a base edge that has come up, or whose far end has new relays. Those
// are outside its NAT, and so can tell whether this node is behind the same.
func (r *relaying) baseEdgeUp(p *peer) {
	if r == nil {
		return
	}
	if r.isDirect(p) {
		r.checker.Met(r.targetOf(p), true)
	}
	if relays := r.relaysOf(p); len(relays) > 0 {
		r.consult(relays[0])
	}
}

func (r *relaying) consult(observer dial.Target) {
	if observer.Peer != "" && observer.Peer != r.n.cfg.ID {
		r.checker.Consult(observer)
	}
}

// detached follows the end of p's last connection. The parts find it gone at their tick.
func (r *relaying) detached(p *peer) {
	if r != nil && r.reservations.Has(p.host.ID()) {
		r.n.clock.WakeNow()
	}
}

// lost follows a connection that has broken or fallen silent.
func (r *relaying) lost(p *peer, reset bool) {
	if r != nil {
		r.service.Lost(p.host.ID(), reset)
	}
}

// buried follows the verdict on p.
func (r *relaying) buried(p *peer) {
	if r != nil {
		r.lost(p, false)
		r.checker.Buried(p.host.ID())
	}
}

func (r *relaying) receive(p *peer, m wire.Reach) {
	if r == nil {
		return
	}
	if m, ok := m.(*wire.Gateways); ok && r.gateways.Heard(m.Targets) {
		r.spreadGateways()
	}
	if !r.isDirect(p) {
		return
	}
	switch id := p.host.ID(); m := m.(type) {
	case *wire.DialBack:
		r.observer.Asked(r.targetOf(p))
	case *wire.DialedBack:
		r.checker.Answered(id, m.Reached)
	case *wire.Register:
		if r.service.Register(id, m.Standing); m.Standing {
			r.consult(m.Observer)
		}
	case *wire.Registered:
		r.reservations.Registered(id, m)
	case *wire.Unregister:
		r.service.Unregister(id)
	case *wire.Introduce:
		r.service.Introduce(id, m)
	case *wire.Invite:
		r.reservations.Invited(r.targetOf(p))
	case *wire.Introduced:
		r.router.Introduced(id, m)
	}
}

// spreadGateways follows news of a gateway.
func (r *relaying) spreadGateways() {
	r.n.partition.Retry()
	m := &wire.Gateways{Targets: r.gateways.List()}
	for _, p := range r.Peers() {
		if p.Connected() {
			r.n.sessions.Send(p, m)
		}
	}
}

// mayBeUndialable reports that p's silence may be for want of a way to it. Where nothing
// has ever needed a relay, a refusal or another node's verdict is enough to rule that out.
func (r *relaying) mayBeUndialable(p *peer, accused bool) bool {
	if r == nil || p.session.Direct() || !p.route.Unexplained() {
		return false
	}
	return p.route.Relayed() || len(r.relaysOf(p)) > 0 || r.restricted() || p.Hello() == nil && !p.route.Refused() && !accused
}

// restricted reports that this node knows of a limit on who can dial whom, other than
// the NATs of its peers.
func (r *relaying) restricted() bool { return r.gateways.Seen() || r.checker.NeedsRelays() }

// allGateways returns those that this node can dial, and those of other sites.
func (r *relaying) allGateways() []dial.Target {
	if r == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Concat(r.gateways.List(), r.gateways.Far()), func(t dial.Target) bool { return t.Peer == r.n.cfg.ID })
}

// reachGateways connects to those of other sites, so that they can be witnesses of a
// peer to which no single relay leads.
func (r *relaying) reachGateways() {
	for _, gateway := range r.gateways.Far() {
		r.insisting(gateway.Peer, func() { r.Reach(gateway, func(dial.Result) {}) })
	}
}

// witnesses returns the relays and gateways that this node is connected to.
func (r *relaying) witnesses() (hosts []protocol.Host) {
	gateways := r.allGateways()
	for _, p := range r.Peers() {
		if id := p.host.ID(); r.isDirect(p) && r.reservations.Has(id) || p.Connected() && dial.IndexOf(gateways, id) >= 0 {
			hosts = append(hosts, p.host)
		}
	}
	return hosts
}
