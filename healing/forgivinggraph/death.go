package forgivinggraph

import (
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

func (h *healer) Dead(d healing.Death) {
	defer h.settle()
	h.dropOverdue()
	affected, first := h.affectedBy(d)
	for _, p := range affected {
		switch {
		case d.Will == nil:
			h.markOpen(p, "open-no-will")
		case estateOf(d.Will).open:
			h.markOpen(p, "open-will")
		case !p.confirmed && p.linksTo(d.Host):
			h.markOpen(p, "open-unconfirmed")
		}
		depth := 0
		if d.Will != nil {
			l := deadWill{d.Host, d.Will}
			p.addDeadWill(l)
			depth = l.depth()
		}
		h.markDirtyAfter(p, depth)
	}
	if d.Edge != 0 {
		h.enforceCap(h.standIns[d.Host.ID()], affected)
	}

	h.Unreachable(d.Host)
	// Every anchor sees the same first one, so one death costs one wave.
	if first != nil && first.wave == nil && first.dirty {
		h.startWave(first)
	}
}

// affectedBy turns a base edge to the dead host into a place, and returns every
// place that was tied to that host. first is the one that is its first anchor.
func (h *healer) affectedBy(d healing.Death) (affected []*place, first *place) {
	var anchored []ref
	var firstAnchor ref
	if d.Will != nil {
		for anchor := range (deadWill{d.Host, d.Will}).anchors {
			if anchor.host == h.env.Self() {
				anchored = append(anchored, anchor)
			}
			if firstAnchor.isZero() || anchor.compare(firstAnchor) < 0 {
				firstAnchor = anchor
			}
		}
	}
	if d.Edge != 0 {
		delete(h.liveEdges, d.Edge)
		p := h.newPlace(d.Edge)
		h.standFor(p, d.Host.ID())
		anchored = append(anchored, p.ref)
	}
	for _, p := range h.places {
		if p.linksTo(d.Host) || slices.Contains(anchored, p.ref) {
			affected = append(affected, p)
			if p.ref == firstAnchor {
				first = p
			}
		}
	}
	return affected, first
}

// Unreachable stops every wave from waiting for host.
func (h *healer) Unreachable(host protocol.Host) {
	defer h.settle()
	for _, p := range slices.Clone(h.places) {
		switch {
		case p.wave == nil:
		case p.wave.dependsOn(host):
			// The watchdog would do the same, later.
			h.env.Count("echo-tree-cut")
			h.startWave(p)
		default:
			h.giveUpProbes(p, host)
		}
	}
	h.release(host)
}

func (h *healer) Alive(host protocol.Host) {
	defer h.settle()
	h.release(host)
}

// A heldProbe implies a death that this host has not seen.
type heldProbe struct {
	suspect protocol.Host
	message *message
}

// maxHeld bounds the probes that wait. The watchdog makes up for one dropped.
const maxHeld = protocol.MaxLinks

// impliedDeath returns the live neighbour that must be dead if the probe is
// right, or the zero Host.
func (h *healer) impliedDeath(to ref, body *probe) protocol.Host {
	p := h.place(to.number)
	if p == nil {
		return h.liveEdges[to.number]
	}
	for _, name := range body.named {
		if p.linksTo(name.host) && name.host != h.env.Self() && !h.env.IsDead(name.host) {
			return name.host
		}
	}
	return protocol.Host{}
}

// hold keeps a probe until the node has its own verdict: nobody is evicted on
// hearsay.
func (h *healer) hold(m *message, suspect protocol.Host) {
	if len(h.held) < maxHeld {
		h.env.Count("probe-held")
		h.held = append(h.held, heldProbe{suspect, m})
		h.env.Check(suspect)
	}
}

func (h *healer) release(suspect protocol.Host) {
	held := h.held
	h.held = nil
	for _, waiting := range held {
		if waiting.suspect == suspect {
			h.onProbe(waiting.message, waiting.message.body.(*probe), !h.env.IsDead(suspect))
		} else {
			h.held = append(h.held, waiting)
		}
	}
}
