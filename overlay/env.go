package overlay

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// env is the node as its healer sees it.
type env struct{ n *Node }

// A request is a Send, or with no content a Check. Either can end in a verdict,
// so it waits until the healer's current call has returned.
type request struct {
	host    protocol.Host
	content healing.Message
}

func (e env) Self() protocol.Host            { return e.n.self }
func (e env) Now() time.Duration             { return e.n.now }
func (e env) Rand() *rand.Rand               { return e.n.rand }
func (e env) NewNumber() uint64              { return e.n.newNumber() }
func (e env) IsDead(host protocol.Host) bool { return e.n.isDead(host) }
func (e env) WakeAt(t time.Duration)         { e.n.wakeAt(t) }
func (e env) Changed()                       { e.n.linksStale, e.n.willAwaited = true, true }
func (e env) Amended()                       { e.n.willStale = true }
func (e env) Seek(on bool)                   { e.n.seek(on) }
func (e env) Count(rule string)              { e.n.count(rule) }

func (e env) WillOf(host protocol.Host) *healing.Will {
	if p, ok := e.n.peers.Get(host.ID()); ok && p.host == host {
		return p.knownWill()
	}
	return nil
}

func (e env) Send(to protocol.Host, m healing.Message) {
	e.n.outbox = append(e.n.outbox, request{to, m})
}

func (e env) Check(host protocol.Host) {
	e.n.outbox = append(e.n.outbox, request{host: host})
}

// serveHealer does what the healer has asked for so far.
func (n *Node) serveHealer() {
	n.setRepairing(n.repairing || !n.healer.Settled())
	outbox := n.outbox
	n.outbox = nil
	for _, r := range outbox {
		if r.content == nil {
			n.check(r.host)
		} else if p := n.peerFor(r.host); p != nil {
			n.count("repair-message")
			n.send(p, &repair{r.content})
		} else {
			n.healer.Unreachable(r.host)
		}
	}
	if n.linksStale {
		n.linksStale, n.willStale = false, true
		n.claimHealingLinks()
	}
}

func (n *Node) claimHealingLinks() {
	wanted := n.healer.Links()
	for _, host := range wanted {
		if p := n.peerFor(host); p != nil && !p.healing && n.hasRoomFor(p) {
			p.healing = true
			n.relink(p)
		}
	}
	for _, p := range n.peers.Values() {
		if p.healing && !p.dead && !slices.Contains(wanted, p.host) {
			p.healing = false
			n.relink(p)
		}
	}
}
