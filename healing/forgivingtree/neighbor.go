package forgivingtree

import (
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// A neighbor is a host that a spanning tree could be built over: one with a base
// edge, or a healing link that is kept until both ends are in the same tree.
// Bridges are left out, since they come and go without a death.
type neighbor struct {
	host protocol.Host
	base bool
	// tree and standing are from its will. standing is nil until that has come.
	tree     treeID
	standing *standing
}

func (n neighbor) isPlantedIn(tree treeID) bool {
	return n.standing != nil && n.standing.stage == planted && n.tree == tree
}

// neighbors are ordered by host.
type neighbors []neighbor

func (ns neighbors) search(host protocol.Host) (int, bool) {
	return slices.BinarySearchFunc(ns, host, func(n neighbor, host protocol.Host) int { return n.host.Compare(host) })
}

// find returns a pointer that is good until the next add or remove, or nil.
func (ns neighbors) find(host protocol.Host) *neighbor {
	if i, found := ns.search(host); found {
		return &ns[i]
	}
	return nil
}

func (ns neighbors) isBase(host protocol.Host) bool {
	n := ns.find(host)
	return n != nil && n.base
}

// put adds n, or replaces the entry for its host.
func (ns *neighbors) put(n neighbor) {
	if i, found := ns.search(n.host); found {
		(*ns)[i] = n
	} else if len(*ns) < protocol.MaxLinks {
		*ns = slices.Insert(*ns, i, n)
	}
}

func (ns *neighbors) remove(host protocol.Host) bool {
	i, found := ns.search(host)
	if found {
		*ns = slices.Delete(*ns, i, i+1)
	}
	return found
}

// read returns what the will of host says, and whether it asks for a healing
// link to this one.
func (h *healer) read(host protocol.Host) (n neighbor, claims bool) {
	n = neighbor{host: host, base: h.neighbors.isBase(host)}
	will := h.env.WillOf(host)
	if will == nil {
		return n, false
	}
	if m, ok := will.Estate.(*message); ok {
		n.tree = m.tree
		n.standing, _ = m.body.(*standing)
	}
	i, listed := will.Find(h.self.ID())
	return n, listed && will.Neighbors[i].Host == h.self && will.Neighbors[i].Healing
}

// keep makes neighbours of hosts, for as long as the tree is being built.
func (h *healer) keep(hosts ...protocol.Host) {
	for _, host := range hosts {
		if !host.IsZero() && host != h.self && !h.env.IsDead(host) {
			n, _ := h.read(host)
			h.neighbors.put(n)
		}
	}
}

func (h *healer) EdgeUp(edge healing.Edge) {
	defer h.settle()
	h.lastEdgeAt = h.env.Now()
	n, _ := h.read(edge.Peer)
	n.base = true
	h.neighbors.put(n)
	if h.treeEdges[edge.Peer.ID()] {
		// The tree edge is the earlier incarnation's, and its heir may be using it.
		delete(h.treeEdges, edge.Peer.ID())
		h.carried++
	}
}

// EdgeRemoved has the spanning tree built afresh if it ran over the edge.
func (h *healer) EdgeRemoved(edge healing.Edge) {
	defer h.settle()
	if h.treeEdges[edge.Peer.ID()] || h.stage != planted && h.treeParent == edge.Peer {
		h.startEpoch("epoch-edge-removed")
	}
	h.neighbors.remove(edge.Peer)
}

func (h *healer) EdgeForgotten(peer protocol.ID) { delete(h.treeEdges, peer) }

func (h *healer) WillChanged(host protocol.Host) {
	n, claims := h.read(host)
	known := h.neighbors.find(host) != nil
	if n.standing == nil || !known && !claims && !slices.Contains(h.links, host) {
		return
	}
	defer h.settle()
	if known {
		h.neighbors.put(n)
	}
	// A host that builds its tree over this link waits for this one to do the same.
	if h.meet(n); h.stage != planted {
		h.neighbors.put(n)
	}
}

func (h *healer) Links() []protocol.Host { return h.links }

// publishLinks asks for a link along each virtual edge, and to each neighbour,
// that has no base edge.
func (h *healer) publishLinks() {
	var links []protocol.Host
	for _, n := range h.neighbors {
		if !n.base {
			links = append(links, n.host)
		}
	}
	for v := range h.adjacent {
		if v.kind != awaitedKind && v.host != h.self && !h.neighbors.isBase(v.host) && !h.env.IsDead(v.host) {
			links = append(links, v.host)
		}
	}
	slices.SortFunc(links, protocol.Host.Compare)
	if links = slices.Compact(links); !slices.Equal(links, h.links) {
		h.links = links
		h.env.Changed()
	}
}

// adjacent yields the neighbours of this host's vertices, with each slot given
// as the real vertex of its owner.
func (h *healer) adjacent(yield func(vertex) bool) {
	for _, v := range h.vertices() {
		if !v.isZero() && !yield(v) {
			return
		}
	}
	for slot := range h.will.slots {
		if !yield(realOf(slot.owner)) {
			return
		}
	}
}

func (h *healer) anyAdjacent(match func(vertex) bool) bool {
	for v := range h.adjacent {
		if match(v) {
			return true
		}
	}
	return false
}
