package forgivinggraph

import (
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// Returned gives a host that is back one place for all its old base edges. It
// knows nothing of what died while it was away, so the place is open.
func (h *healer) Returned(peers []protocol.ID) {
	defer h.settle()
	p := h.newPlace(h.env.NewNumber())
	for _, peer := range peers {
		h.standFor(p, peer)
	}
	h.markOpen(p, "open-returned")
	h.markDirty(p)
}

func (h *healer) standFor(p *place, peer protocol.ID) {
	h.standIns[peer] = p
	p.edges++
}

func (h *healer) StandIn(peer protocol.ID) uint64 {
	if p := h.standIns[peer]; p != nil {
		return p.number
	}
	return 0
}

// EdgeUp strikes an edge that is live again from the place that stood for it.
// The far end's place may stand for other edges too, and then needs a seat in
// this one's tree, so the two become contacts.
func (h *healer) EdgeUp(e healing.Edge) {
	defer h.settle()
	h.liveEdges[e.Number] = e.Peer
	p := h.standIns[e.Peer.ID()]
	if p == nil {
		return
	}
	h.env.Count("edge-struck")
	delete(h.standIns, e.Peer.ID())
	p.edges--
	if e.StandIn != 0 {
		p.addContact(&p.leads, ref{e.Peer, e.StandIn})
	}
	h.markDirty(p)
}

func (h *healer) EdgeRemoved(e healing.Edge) { delete(h.liveEdges, e.Number) }

// EdgeForgotten leaves the place as it is: paths still lead through the edge.
func (h *healer) EdgeForgotten(peer protocol.ID) { delete(h.standIns, peer) }

// enforceCap keeps the host to MaxTrees places that stand for dead edges. Over
// the cap, the fresh place hands its edge to another, and lasts only for the
// wave that merges their trees. A place that the same death affects is in
// that wave anyway, so choosing it costs nothing.
func (h *healer) enforceCap(fresh *place, affected []*place) {
	standing := slices.DeleteFunc(slices.Clone(h.places), func(p *place) bool { return p == fresh || p.edges == 0 })
	if len(standing) < h.MaxTrees {
		return
	}
	h.env.Count("cap-merge")
	target := standing[0]
	if i := slices.IndexFunc(standing, func(p *place) bool { return slices.Contains(affected, p) }); i >= 0 {
		target = standing[i]
	}
	for peer, p := range h.standIns {
		if p == fresh {
			h.standFor(target, peer)
		}
	}
	fresh.edges = 0
	// The fresh place is dirty, so its wave is sure to come and follow this.
	fresh.addContact(&fresh.leads, target.ref)
}
