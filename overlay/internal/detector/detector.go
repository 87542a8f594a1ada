// Package detector is the failure detector. It decides that a linked peer is dead,
// or that the peer is alive and only the link to it is broken.
//
// Silence, or a connection that closes, starts a suspicion. Any word from the peer
// ends it. Otherwise a few of the peer's other neighbours are asked, as witnesses
// (witness.go). If one of them gets a fresh answer from the peer, the link is
// broken, and that witness carries messages around it (relay.go). If none does, the
// peer is dead.
//
// A process that dies ends its connections in good order, and then its port refuses.
// The two together need no witness. A refusal alone may come from a firewall, so
// witnesses are asked, but at once, and none is waited for that cannot answer.
//
// A peer that may only be out of reach is given more time (undialable.go).
//
// Each peer is judged by the --silence in its own Hello, so timings can differ.
//
// Nobody is evicted on hearsay: another node's verdict only leads to a Check.
package detector

import (
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// Cause says how a death was noticed.
type Cause string

// The causes. overlay's Cause constants explain them.
const (
	Crash   Cause = "crash"
	Silence Cause = "silence"
	Restart Cause = "restart"
	// Left is a death that the peer announced itself.
	Left Cause = "left"
)

// Peer is the node's record of a host.
type Peer interface {
	comparable
	Host() protocol.Host
	Health() *Health
	// Hello returns the peer's, or nil if it has never been met.
	Hello() *wire.Hello
	// Neighbors returns those in the peer's will.
	Neighbors() []healing.Neighbor
	Linked() bool
	// Up reports that the link is in place, and not broken.
	Up() bool
	Connected() bool
	Dialing() bool
}

// Env is what a Detector sees of its node.
type Env[P Peer] interface {
	Peers() []P
	// Find returns the peer that is this very host.
	Find(protocol.Host) (P, bool)
	// PeerFor is Find, but adds the peer if need be. It fails if the host is dead, or
	// there is no room.
	PeerFor(protocol.Host) (P, bool)
	IsDead(protocol.Host) bool
	// ObituaryOf returns the notice for a dead host that has been heard from.
	ObituaryOf(protocol.Host) *wire.Obituary
	Send(P, wire.Message)
	Count(rule string)
	// MayBeUndialable reports that p's silence may be for want of a way to it. accused says
	// that another node holds it dead. Relays returns those that this node is connected to.
	MayBeUndialable(p P, accused bool) bool
	Relays() []protocol.Host

	// Dead gives a verdict.
	Dead(P, Cause)
	// Broke reports that p is alive, though only a witness can reach it.
	Broke(P)
	// Alive answers a Check.
	Alive(protocol.Host)
	// Silent reports that the connection to a peer which is no link has gone dead.
	Silent(P)
	// ReceiveRelayed delivers a message that came from p through a witness.
	ReceiveRelayed(p P, m wire.Message)
	// ReceiveObituary delivers the only message that a dead host may send.
	ReceiveObituary(from protocol.Host, m *wire.Obituary)
}

// Health is the state that a Detector keeps for one peer.
type Health struct {
	// heard is when the peer last spoke: directly, or if the link is broken,
	// through the witness.
	heard time.Duration
	// pinged is when a connection that is no link was last tested.
	pinged    time.Duration
	suspicion *suspicion
	// via is the witness that carries messages to the peer, or zero.
	via    protocol.Host
	broken bool
	// hungUp says that the last connection was ended by the peer's host, not reset on
	// the way, and refused that the last dial was refused.
	hungUp, refused bool
	// checking says that a Check waits to hear whether the peer is alive, and
	// summoners are other nodes that do.
	checking  bool
	summoners []protocol.Host
}

// Suspected reports that the peer is in doubt.
func (h *Health) Suspected() bool { return h.suspicion != nil }

// Broken reports that the peer is alive, but cannot be reached directly.
func (h *Health) Broken() bool { return h.broken }

// Witness returns the node that carries a broken link's messages. It is zero if the
// link is not broken.
func (h *Health) Witness() protocol.Host {
	if !h.broken {
		return protocol.Host{}
	}
	return h.via
}

// Summoned reports that other nodes wait for this one's word on the peer.
func (h *Health) Summoned() bool { return len(h.summoners) > 0 }

// A suspicion ends in a verdict, unless the peer or a witness speaks up.
type suspicion struct {
	cause Cause
	since time.Duration
	// at is when to ask the witnesses or, once asked, to stop waiting for them.
	at    time.Duration
	asked bool
	// awaited are the witnesses that have not answered.
	awaited []protocol.Host
	// voucher has heard the peer, but cannot carry messages to it, since it is itself
	// reached through a witness. It is zero if there is none.
	voucher protocol.Host
}

// Detector watches the peers of one incarnation of a node.
type Detector[P Peer] struct {
	self protocol.Host
	// boot is as in this node's Hello.
	boot  uint64
	clock *clock.Clock
	env   Env[P]
}

// New returns the Detector of self.
func New[P Peer](self protocol.Host, boot uint64, c *clock.Clock, env Env[P]) *Detector[P] {
	return &Detector[P]{self: self, boot: boot, clock: c, env: env}
}

// Watch starts to expect heartbeats from a peer that has become a link.
func (d *Detector[P]) Watch(p P) { p.Health().heard = d.clock.Now() }

// Unwatch ends all doubt about a peer that is no longer a link.
func (d *Detector[P]) Unwatch(p P) {
	h := p.Health()
	h.broken, h.suspicion, h.hungUp, h.refused = false, nil, false, false
	d.answerCheck(p)
}

// Heard notes a message straight from p, which ends all doubt. It reports whether
// the link was broken until now.
func (d *Detector[P]) Heard(p P) (mended bool) {
	h := p.Health()
	mended = h.broken
	h.heard, h.suspicion, h.via, h.broken = d.clock.Now(), nil, protocol.Host{}, false
	h.hungUp, h.refused = false, false
	return mended
}

// Disconnected notes that p's last connection has closed, and a redial has begun.
// Where the port refuses, the redial has the verdict before any witness is
// troubled. Where the address has vanished, they decide.
func (d *Detector[P]) Disconnected(p P, reset bool) {
	if p.Linked() {
		p.Health().hungUp = !reset
		d.suspect(p, Crash, d.clock.Witness/8)
	}
}

// Unreached notes that a dial to p has failed.
func (d *Detector[P]) Unreached(p P, why dial.Result) {
	d.excuse(p.Host())
	h := p.Health()
	// A peer that was never met may not have started yet.
	h.refused = why.Refused && p.Linked() && p.Hello() != nil
	switch {
	case !p.Linked():
		// Without a link there is no will and no witness, and so no verdict.
		d.testify(p, false)
	case h.refused && (h.hungUp || !why.MayBeFirewall):
		d.env.Dead(p, Crash)
	case h.broken:
	case h.refused:
		d.suspect(p, Crash, 0)
		if s := h.suspicion; !s.asked || len(s.awaited) == 0 {
			s.at = d.clock.Now()
			d.clock.WakeNow()
		}
		h.suspicion.cause = Crash
	default:
		d.suspect(p, Silence, 0)
	}
}

// Buried answers those that have asked about a peer which is now dead.
func (d *Detector[P]) Buried(p P) {
	d.testify(p, false)
	d.excuse(p.Host())
}

func (d *Detector[P]) suspect(p P, cause Cause, delay time.Duration) {
	if h := p.Health(); h.suspicion == nil {
		h.suspicion = &suspicion{cause: cause, since: d.clock.Now(), at: d.clock.Now() + delay}
		d.clock.WakeAt(h.suspicion.at)
	}
}

// Tick runs the timers of a linked peer.
func (d *Detector[P]) Tick(p P) {
	h := p.Health()
	if d.clock.Due(h.heard + d.silenceOf(p)) {
		d.suspect(p, Silence, 0)
	}
	switch s := h.suspicion; {
	case s == nil || !d.clock.Due(s.at):
	case s.asked:
		d.convict(p)
	default:
		d.summonWitnesses(p)
	}
}

// convict ends a suspicion that nobody has spoken against.
func (d *Detector[P]) convict(p P) {
	if voucher := p.Health().suspicion.voucher; !voucher.IsZero() {
		d.breakLink(p, voucher) // the silence will have other witnesses asked
		return
	}
	if d.spares(p) {
		return
	}
	// No stall of this node's can have made a port refuse, or witnesses agree.
	if h := p.Health(); h.refused && len(h.suspicion.awaited) == 0 || !d.clock.Recovering() {
		d.env.Dead(p, h.suspicion.cause)
	}
}

// Stalled follows a pause of this node's own. If it was long, the questions to p's
// witnesses may have been lost with the dials that were to carry them.
func (d *Detector[P]) Stalled(p P) {
	if s := p.Health().suspicion; s != nil && s.asked && d.clock.LastStall() > d.clock.Witness {
		s.asked, s.at = false, d.clock.Now()
	}
}

// TickUnlinked pings a connection that is in use but has no heartbeats, and gives
// it up if it has gone dead. Otherwise every retry of a wave would go down the same
// dead connection, and keep it from ever falling idle.
func (d *Detector[P]) TickUnlinked(p P) {
	switch h := p.Health(); {
	case p.Dialing():
	case !p.Connected():
		d.testify(p, false)
	case d.clock.Due(h.heard + max(d.silenceOf(p), d.clock.Silence) + d.clock.Heartbeat):
		d.env.Count("unlinked-silent")
		d.env.Silent(p)
	case h.pinged <= h.heard && d.clock.Due(h.heard+2*d.clock.Heartbeat):
		h.pinged = d.clock.Now()
		d.env.Send(p, &wire.Ping{})
	}
}

// Check finds out whether a linked peer is alive, since another node says that it
// is not. The answer is Env.Alive or Env.Dead.
func (d *Detector[P]) Check(p P) {
	// Even if a check is under way, since its ping may have been lost.
	p.Health().checking = true
	d.env.Send(p, &wire.Ping{})
	// If this node has missed heartbeats too, it need not wait out the rest of the
	// silence before it asks around.
	switch h := p.Health(); {
	case h.refused && !h.broken && h.suspicion != nil:
		// That node's verdict is all that the refusal lacked.
		h.suspicion.asked, h.suspicion.awaited, h.suspicion.at = true, nil, d.clock.Now()
		d.clock.WakeNow()
	case h.refused:
		d.suspect(p, Crash, 0)
	case d.isQuiet(p):
		d.suspect(p, Silence, 0)
	}
}

// isQuiet reports that p has missed so many heartbeats that this node would not
// vouch for it.
func (d *Detector[P]) isQuiet(p P) bool {
	return p.Linked() && d.clock.Now()-p.Health().heard > d.silenceOf(p)*2/3
}

// silenceOf returns how long p may be quiet.
func (d *Detector[P]) silenceOf(p P) time.Duration {
	if hello := p.Hello(); hello != nil && hello.Silence > 0 {
		return hello.Silence
	}
	return d.clock.Silence
}

func (d *Detector[P]) answerCheck(p P) {
	if h := p.Health(); h.checking {
		h.checking = false
		d.env.Alive(p.Host())
	}
}

// Pong takes p's answer to a ping. direct says that no witness carried it.
func (d *Detector[P]) Pong(p P, direct bool) {
	d.answerCheck(p)
	d.testify(p, direct)
}
