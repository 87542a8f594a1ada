package forgivinggraph

import (
	"math/bits"
	"slices"

	"github.com/healnode/healnode/protocol"
)

// A pendingEcho is the answer to a probe. It is sent once all the probes that
// this one caused have been answered.
type pendingEcho struct {
	to ref
	id uint64
	// joined says that this is the probe on which the place joined the wave.
	joined bool
	// uncommitted answers the probe's question about an abandoned wave.
	uncommitted bool
	waiting     int
}

type sentProbe struct {
	id    uint64
	to    ref
	slice []ref
	echo  *pendingEcho
}

// maxProbes bounds a place's unanswered probes. An honest wave needs at most
// one for each lead and three for each slice.
const maxProbes = 4 * maxLeads

// onProbe handles a probe. checked says that the probe was held because it
// implied a neighbour's death, and that the neighbour turned out to be alive.
func (h *healer) onProbe(m *message, body *probe, checked bool) {
	h.round = max(h.round, m.ballot.round)
	if suspect := h.impliedDeath(m.to, body); !checked && !suspect.IsZero() {
		h.hold(m, suspect)
		return
	}
	p := h.place(m.to.number)
	if p == nil {
		h.send(m.to, m.from, m.ballot, &echo{id: body.id, result: gone})
		return
	}

	pending := &pendingEcho{to: m.from, id: body.id}
	switch {
	case p.wave == nil || m.ballot.beats(p.wave.ballot):
		if p.wave != nil {
			h.env.Count("wave-preempted")
		}
		h.enter(p, m.ballot, m.from)
		p.addContact(&p.wave.leads, m.from)
		p.wave.named = body.named
		pending.joined, pending.uncommitted = true, slices.Contains(p.abandoned, body.abandoned)
		h.mark(p, pending, body.slice)

	case m.ballot == p.wave.ballot:
		if len(p.wave.probes) >= maxProbes {
			return
		}
		h.resetWatchdog(p)
		p.addContact(&p.wave.leads, m.from)
		p.wave.unkeep(m.from)
		pending.uncommitted = slices.Contains(p.abandoned, body.abandoned)
		for _, name := range body.named {
			p.wave.named, _ = withName(p.wave.named, name)
		}
		h.split(p, pending, body.slice)
		h.echoIfDone(p, pending)

	default:
		// The loser gets no answer: a retry would overtake the winner's commit. If
		// the winner misses it, the contact brings another wave.
		h.env.Count("probe-outranked")
		p.addContact(&p.leads, m.from)
		h.markDirty(p)
	}
}

// mark sends the probes of a place that has just joined a wave.
func (h *healer) mark(p *place, pending *pendingEcho, slice []ref) {
	w := p.wave
	var unspread []deadWill
	for _, l := range w.leads.deadWills {
		var news bool
		if w.named, news = withName(w.named, willName{l.host, l.will.Version}); news {
			unspread = append(unspread, l)
		}
	}
	h.keepChild(p)

	for l := range p.role.links {
		if l.to != w.kept.to && l.to != w.parent && !slices.Contains(w.leads.contacts, l.to) {
			h.probe(p, pending, l.to, nil)
		}
	}
	for _, contact := range w.leads.contacts {
		if contact != w.parent || contact == p.unresolved.parent {
			h.probe(p, pending, contact, nil)
		}
	}
	for _, l := range unspread {
		h.spread(p, pending, slices.DeleteFunc(l.sortedAnchors(nil), func(a ref) bool { return a == p.ref }))
	}
	h.split(p, pending, slice)
	h.echoIfDone(p, pending)
}

// keepChild picks a child whose whole subtree can stay out of the wave. If that
// subtree is damaged after all, the wave climbs up from the damage, and the
// child's probe undoes the choice.
func (h *healer) keepChild(p *place) {
	if p.wave.retiring {
		return
	}
	for _, child := range [...]*link{&p.role.left, &p.role.right} {
		if child.perfect && h.agrees(p, child) && !slices.Contains(p.wave.leads.contacts, child.to) {
			p.wave.kept = *child
			return
		}
	}
}

// unkeep notes that r is in the wave, and so will offer a token of its own.
func (w *wave) unkeep(r ref) {
	if w.kept.to == r && w.phase < counting {
		w.kept = link{}
	}
}

// spread reaches the other anchors of a will. The last is set apart to be the top.
func (h *healer) spread(p *place, pending *pendingEcho, anchors []ref) {
	if last := len(anchors) - 1; last >= 0 {
		h.split(p, pending, anchors[:last])
		h.probe(p, pending, anchors[last], nil)
	}
}

// split reaches a list of anchors in logarithmic time, and with two probes from any
// one place: each part goes to its own first member.
func (h *healer) split(p *place, pending *pendingEcho, anchors []ref) {
	for _, part := range halves(anchors) {
		if len(part) > 0 {
			h.probe(p, pending, part[0], part[1:])
		}
	}
}

// halves cuts a list of anchors in two. The first part is the largest perfect subtree
// that the list can fill. That gives the echo tree the shape of the tree that its
// tokens will make (see sum), so the connections that the wave uses become the new links.
func halves(anchors []ref) [2][]ref {
	perfect := 1<<(bits.Len(uint(len(anchors)+1))-1) - 1
	return [...][]ref{anchors[:perfect], anchors[perfect:]}
}

func (h *healer) probe(p *place, pending *pendingEcho, to ref, slice []ref) {
	w := p.wave
	w.unkeep(to)
	h.lastProbe++
	sent := sentProbe{id: h.lastProbe, to: to, slice: slice, echo: pending}
	if h.env.IsDead(to.host) {
		h.bypass(p, sent)
		return
	}
	pending.waiting++
	w.probes = append(w.probes, sent)
	body := &probe{id: sent.id, slice: slice, named: w.named}
	if to == p.unresolved.parent {
		body.abandoned = p.unresolved.ballot
	}
	h.send(p.ref, to, w.ballot, body)
}

// bypass does the work of a probe whose target is dead or out of reach.
func (h *healer) bypass(p *place, sent sentProbe) {
	host := sent.to.host
	known := slices.ContainsFunc(p.wave.named, func(n willName) bool { return n.host == host }) ||
		slices.ContainsFunc(p.leads.deadWills, func(l deadWill) bool { return l.host == host })
	if !known {
		h.markOpen(p, "open-unknown-dead")
		if h.env.IsDead(host) {
			// If the verdict is wrong, this tells the host, and it comes back.
			h.env.Check(host)
		}
	}
	h.resolveOffer(p, sent.to, false)
	h.split(p, sent.echo, sent.slice)
}

func (h *healer) giveUpProbes(p *place, host protocol.Host) {
	w := p.wave
	var lost []sentProbe
	w.probes = slices.DeleteFunc(w.probes, func(sent sentProbe) bool {
		if sent.to.host == host {
			lost = append(lost, sent)
		}
		return sent.to.host == host
	})
	for _, sent := range lost {
		h.env.Count("probe-bypassed")
		h.resetWatchdog(p)
		// The probe may have arrived, and have spoilt an early offer somewhere.
		w.needsCount = true
		h.bypass(p, sent)
		sent.echo.waiting--
		h.echoIfDone(p, sent.echo)
		if p.wave != w {
			return
		}
	}
}

func (h *healer) onEcho(p *place, from ref, body *echo) {
	w := p.wave
	i := slices.IndexFunc(w.probes, func(sent sentProbe) bool { return sent.id == body.id && sent.to == from })
	if i < 0 {
		return
	}
	sent := w.probes[i]
	w.probes = slices.Delete(w.probes, i, i+1)
	switch {
	case body.result == joined && w.phase < counting && len(w.children) < maxProbes:
		child := &echoChild{ref: from, probe: sent.id}
		w.children = append(w.children, child)
		if body.tokens != nil {
			w.take(child, body.tokens)
		}
	case body.result == gone:
		h.markOpen(p, "open-gone")
		h.split(p, sent.echo, sent.slice)
	}
	w.needsCount = w.needsCount || !body.skipCount && body.result != gone
	h.resolveOffer(p, from, body.uncommitted)
	sent.echo.waiting--
	h.echoIfDone(p, sent.echo)
}

// echoIfDone sends the echo if nothing holds it back any more. For the initiator
// that is the end of marking.
func (h *healer) echoIfDone(p *place, pending *pendingEcho) {
	if pending.waiting > 0 {
		return
	}
	result := seen
	if pending.joined {
		result, p.wave.phase = joined, marked
	}
	switch {
	case !pending.to.isZero():
		e := &echo{id: pending.id, result: result, uncommitted: pending.uncommitted}
		h.addEarlyTokens(p, pending.to.host, e)
		h.send(p.ref, pending.to, p.wave.ballot, e)
	case p.wave.needsCount:
		h.env.Count("count-pass")
		h.onCount(p, ref{})
	default:
		h.offer(p)
	}
}
