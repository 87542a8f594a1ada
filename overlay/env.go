package overlay

import (
	"slices"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/detector"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/inquiry"
	"github.com/healnode/healnode/overlay/internal/link"
	"github.com/healnode/healnode/overlay/internal/roster"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// This file connects the parts: it implements each part's Env by calling others.

// env has the methods that more than one part needs.
type env struct {
	n *Node
	*output
	*roster.Roster[*peer]
}

func (e *env) PeerFor(host protocol.Host) (*peer, bool)     { return e.n.peerFor(host) }
func (e *env) Reach(t dial.Target, done func(dial.Result))  { e.n.sessions.Reach(t, done) }
func (e *env) ObituaryOf(host protocol.Host) *wire.Obituary { return e.n.obituaries.For(host) }

func (e *env) ReceiveObituary(from protocol.Host, m *wire.Obituary) { e.n.receiveObituary(from, m) }

func (e *env) Ask(t dial.Target, done inquiry.Done) {
	e.n.relaying.insisting(t.Peer, func() { e.n.inquiries.Ask(t, done) })
}

func (e *env) Send(p *peer, m wire.Message) {
	e.n.sendAddresses(p, e.n.addresses.For(m)...)
	e.n.sessions.Send(p, m)
}

func (e *env) SendTo(host protocol.Host, m wire.Message) {
	if p, ok := e.PeerFor(host); ok {
		e.Send(p, m)
	}
}

func (e *env) OfferEdge(host protocol.Host) {
	if p, ok := e.Find(host); ok {
		e.n.edges.Offer(p)
	}
}

func (e *env) LiveLinks() (count int) {
	for _, p := range e.Peers() {
		if p.Up() && !p.health.Suspected() {
			count++
		}
	}
	return count
}

type sessionEnv struct{ *env }

func (e sessionEnv) Repair() (bool, time.Duration)       { return e.n.repair.UnderWay(), e.n.repair.Ended() }
func (e sessionEnv) Detour(p *peer, m wire.Message) bool { return e.n.detector.Detour(p, m) }
func (e sessionEnv) Connected(p *peer, only bool)        { e.n.connected(p, only) }
func (e sessionEnv) Interrupted(p *peer)                 { e.n.interrupted(p) }
func (e sessionEnv) Disconnected(p *peer, reset bool)    { e.n.disconnected(p, reset) }
func (e sessionEnv) Unreached(p *peer, why dial.Result)  { e.n.unreached(p, why) }
func (e sessionEnv) CalledClone()                        { e.n.metCopy() }
func (e sessionEnv) Restarted(p *peer)                   { e.n.hostDied(p, detector.Restart) }
func (e sessionEnv) Heard(p *peer)                       { e.n.heardFrom(p) }
func (e sessionEnv) Receive(p *peer, m wire.Message)     { e.n.receive(p, m, true) }

func (e sessionEnv) Detached(p *peer) {
	e.n.tempLinks.End(p)
	e.n.relaying.detached(p)
}

func (e sessionEnv) ReceiveMembers(from protocol.Host, m *wire.Members) { e.n.receiveMembers(from, m) }

func (e sessionEnv) Refused(id protocol.ID, name, cause string) {
	e.emit(Event{Type: PeerRefused, Peer: id, Name: name, Cause: cause})
}

type linkEnv struct{ *env }

func (e linkEnv) ClaimsChanged()                                   { e.n.wills.MarkStale() }
func (e linkEnv) StateChanged(p *peer, s link.State, k link.Kinds) { e.n.linkChanged(p, s, k) }

func (e linkEnv) Linked(p *peer) {
	e.n.detector.Watch(p)
	e.n.sessions.Connect(p)
}

func (e linkEnv) Unlinked(p *peer) {
	e.n.sessions.Touch(p)
	e.n.detector.Unwatch(p)
}

type detectorEnv struct{ *env }

func (e detectorEnv) Dead(p *peer, cause detector.Cause) { e.n.hostDied(p, cause) }
func (e detectorEnv) Broke(p *peer)                      { e.n.linkBroke(p) }
func (e detectorEnv) Alive(host protocol.Host)           { e.n.healer.Alive(host) }
func (e detectorEnv) Relays() []protocol.Host            { return e.n.relaying.witnesses() }

func (e detectorEnv) Silent(p *peer) {
	e.n.relaying.lost(p, false)
	e.n.sessions.GiveUp(p)
}

func (e detectorEnv) MayBeUndialable(p *peer, accused bool) bool {
	return e.n.relaying.mayBeUndialable(p, accused)
}

func (e detectorEnv) ReceiveRelayed(p *peer, m wire.Message) {
	e.n.sessions.NoteRelayed(p, m)
	e.n.receive(p, m, false)
}

type willEnv struct{ *env }

func (e willEnv) LinkCount() int          { return e.n.links.Len() }
func (e willEnv) Estate() healing.Message { return e.n.healer.Estate() }
func (e willEnv) HealerSettled() bool     { return e.n.healer.Settled() }

type edgesEnv struct{ *env }

func (e edgesEnv) HasRoomFor(p *peer) bool    { return e.n.links.HasRoomFor(p) }
func (e edgesEnv) ClaimBase(p *peer, on bool) { e.n.links.Claim(p, link.Base, on) }
func (e edgesEnv) NewNumber() uint64          { return e.n.repair.NewNumber() }

// AddrsOf leaves out relays, which change too often to be stored.
func (e edgesEnv) AddrsOf(host protocol.Host) []string { return e.n.directAddrs(host) }

type joinEnv struct{ *env }

func (e joinEnv) HasEdge(id protocol.ID) bool { return e.n.edges.Claims(id) }

func (e joinEnv) Edges() (count int) {
	for _, p := range e.Peers() {
		if p.edge.Claimed() {
			count++
		}
	}
	return count
}

func (e joinEnv) KeepOpen(host protocol.Host) {
	if p, ok := e.Find(host); ok {
		e.n.sessions.Touch(p)
	}
}

type repairEnv struct{ *env }

func (e repairEnv) Seek(on bool)     { e.n.partition.Seek(on) }
func (e repairEnv) MarkWillStale()   { e.n.wills.MarkStale() }
func (e repairEnv) MarkWillAwaited() { e.n.wills.MarkAwaited() }

func (e repairEnv) WillOf(host protocol.Host) *healing.Will {
	if p, ok := e.Find(host); ok {
		return p.wills.Theirs()
	}
	return nil
}

func (e repairEnv) Supports(host protocol.Host, f protocol.Feature) bool {
	if p, ok := e.Find(host); ok {
		return e.n.shares(p, f)
	}
	return host == e.n.self && e.n.hello.Speaks(f)
}

func (e repairEnv) Check(host protocol.Host) {
	switch p, ok := e.Find(host); {
	case ok && p.Linked():
		e.n.detector.Check(p)
	case e.IsDead(host):
		e.n.obituaries.Notify(host)
	default:
		e.n.healer.Alive(host)
	}
}

func (e repairEnv) SendRepair(to protocol.Host, m healing.Message) bool {
	p, ok := e.PeerFor(to)
	if ok {
		e.Count("repair-message")
		e.Send(p, &wire.Repair{Content: m})
	}
	return ok
}

func (e repairEnv) ClaimHealing(wanted []protocol.Host) {
	for _, host := range wanted {
		if p, ok := e.PeerFor(host); ok && !p.link.Ours().Has(link.Healing) && e.n.links.HasRoomFor(p) {
			e.n.links.Claim(p, link.Healing, true)
		}
	}
	for _, p := range e.Peers() {
		if p.link.Ours().Has(link.Healing) && !p.session.Ended() && !slices.Contains(wanted, p.host) {
			e.n.links.Claim(p, link.Healing, false)
		}
	}
}

func (e repairEnv) Repairing(on bool) {
	if on {
		e.emit(Event{Type: RepairStart})
	} else {
		e.n.expediteHealingLinks()
		e.emit(Event{Type: RepairDone})
	}
}

type labelEnv struct{ *env }

func (e labelEnv) Beat(l wire.Label) {
	var m *wire.Heartbeat // most peers can share one
	for _, p := range e.Peers() {
		if p.Linked() && p.Reachable() {
			beat := wire.Heartbeat{Label: l, WillVersion: p.wills.Sent()}
			if !e.n.shares(p, protocol.FeatureOwnPace) || p.Hello().Silence == l.Life {
				beat.Label.Life = 0
			}
			if m == nil || *m != beat {
				m = new(beat)
			}
			e.Send(p, m)
		}
	}
}

func (e labelEnv) Deposed() {
	if root := e.n.partition.StepDown(); !root.IsZero() {
		e.SendTo(root, &wire.Report{Leader: e.n.election.Leader(), Member: e.n.joiner.Admits(root.ID())})
	}
}

type partitionEnv struct{ *env }

// Leading leaves out a node that is about to join. In a burst of joins, their searches and
// bridges would cost more handshakes than the joins.
func (e partitionEnv) Leading() bool { return e.n.election.Leading() && !e.n.joiner.Entering() }

func (e partitionEnv) Gateways() []dial.Target { return e.n.relaying.allGateways() }
func (e partitionEnv) Met(host protocol.Host)  { e.n.healer.Met(host) }

func (e partitionEnv) Admit(host protocol.Host) bool {
	if e.IsDead(host) {
		// The root still hears from it, so it may have lost count of its incarnations.
		e.n.obituaries.Notify(host)
	}
	_, ok := e.PeerFor(host)
	return ok
}

func (e partitionEnv) HasRoomFor(host protocol.Host) bool {
	p, ok := e.Find(host)
	return ok && e.n.links.HasRoomFor(p)
}

func (e partitionEnv) ClaimBridge(host protocol.Host, on bool) {
	if p, ok := e.Find(host); ok {
		e.n.links.Claim(p, link.Bridge, on)
	}
}

func (e partitionEnv) LinkTo(host protocol.Host) (works, base bool) {
	p, ok := e.Find(host)
	// A bridge that no relay can carry is left to stand, since it would only be made again.
	return ok && (!p.Broken() || e.n.relaying.mayBeUndialable(p, false)), ok && p.edge.Claimed()
}

func (e partitionEnv) LacksRelay(host protocol.Host) bool {
	p, ok := e.Find(host)
	return ok && p.Broken() && p.route.NoWay()
}

type inquiryEnv struct{ *env }

func (e inquiryEnv) Reported(from protocol.Host, r *wire.Report) { e.n.partition.Reported(from, r) }

func (e inquiryEnv) ReportFor(host protocol.Host) *wire.Report {
	r := &wire.Report{Leader: e.n.election.Leader(), Member: e.n.joiner.Admits(host.ID())}
	e.n.partition.Describe(r, host.ID())
	return r
}
