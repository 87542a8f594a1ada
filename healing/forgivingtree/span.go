package forgivingtree

import (
	"cmp"
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// The spanning tree is one of shortest paths to the lowest peer ID, which is the
// overlay's leader. Hosts build it by reading each other's wills, which the node
// keeps current whatever the network loses. Within an epoch a path only ever gets
// shorter, and a host whose parent dies starts the next, so there are no loops.

// A cost is the length of a path to the root. Healing links count first, so that
// the tree uses none where base edges will do. Otherwise it is breadth-first.
type cost struct{ healing, hops uint64 }

func (c cost) less(other cost) bool {
	return cmp.Or(cmp.Compare(c.healing, other.healing), cmp.Compare(c.hops, other.hops)) < 0
}

// across returns the cost at the other end of the link to n.
func (c cost) across(n neighbor) cost {
	if !n.base {
		c.healing = min(c.healing+1, protocol.MaxCounter)
	}
	c.hops = min(c.hops+1, protocol.MaxCounter)
	return c
}

// advance takes a host that is not planted as far as its neighbours allow.
func (h *healer) advance() {
	own := treeID{h.tree.epoch, h.self}
	if slices.ContainsFunc(h.neighbors, func(n neighbor) bool { return n.isPlantedIn(own) }) {
		// This host has lost count of its incarnations, and taken the dead root's.
		h.merge(own.epoch)
	}
	for _, n := range h.neighbors {
		if n.standing != nil && h.prefers(n) {
			h.tree = n.tree
			h.standing = standing{treeParent: n.host, cost: n.standing.cost.across(n)}
		}
	}
	h.stage = seeking
	if !h.isSteady() {
		return
	}
	h.stage = steady
	if h.treeParent.IsZero() {
		h.env.Count("tree-built")
		h.plant(ancestry{})
	}
}

// prefers reports whether n would be a better parent. To name a planted parent is
// to ask it for a slot, so there is no going back on that.
func (h *healer) prefers(n neighbor) bool {
	if order := n.tree.compare(h.tree.epoch); order != 0 {
		return order > 0
	}
	better := n.standing.cost.across(n).less(h.cost)
	if n.tree != h.tree {
		better = n.standing.stage == planted || n.tree.outranks(h.tree)
	}
	return better && !h.hasPlantedParent()
}

func (h *healer) hasPlantedParent() bool {
	p := h.neighbors.find(h.treeParent)
	return p != nil && p.isPlantedIn(h.tree)
}

// isSteady reports that no neighbour can gain by way of this host, and that each
// child says the same. Once that holds at the root, every path is a shortest one.
func (h *healer) isSteady() bool {
	if len(h.neighbors) == 0 {
		return false
	}
	// While base edges are still coming up, a tree would be built over too few.
	if calm := h.lastEdgeAt + h.Patience/2; h.env.Now() < calm {
		h.env.WakeAt(calm)
		return false
	}
	return !slices.ContainsFunc(h.neighbors, func(n neighbor) bool {
		return n.standing == nil || n.tree != h.tree || h.cost.across(n).less(n.standing.cost) ||
			n.standing.treeParent == h.self && n.standing.stage == seeking
	})
}

// plant takes this host into the virtual tree, with a slot for each child. Their
// deeds plant them in turn.
func (h *healer) plant(l ancestry) {
	h.stage, h.cost.hops = planted, l.depth
	h.treeState = treeState{
		position: position{parent: realOf(h.treeParent)}, ancestry: l,
		assigner:    assigner{holders: map[protocol.Host]*holder{}},
		assignments: map[protocol.Host]assignment{}, treeEdges: map[protocol.ID]bool{},
	}
	if !h.treeParent.IsZero() {
		h.noteTreeEdge(h.treeParent)
	}
	var children []protocol.Host
	for _, n := range h.neighbors {
		if n.tree == h.tree && n.standing != nil && n.standing.stage != planted && n.standing.treeParent == h.self {
			children = append(children, n.host)
			h.addChild(n.host)
		}
	}
	h.will = newWill(children)
	h.neighbors = slices.DeleteFunc(h.neighbors, func(n neighbor) bool { return !n.base && n.isPlantedIn(h.tree) })
	h.move()

	// A neighbour's will may never change again, so what it says is due now.
	for _, n := range slices.Clone(h.neighbors) {
		if n.standing != nil && n.tree != h.tree {
			h.meet(n)
		}
	}
}

// insert gives a slot to a host that came after the tree was built.
func (h *healer) insert(child protocol.Host) {
	h.env.Count("inserted")
	h.will = h.will.with(child)
	h.addChild(child)
	h.move()
}

func (h *healer) addChild(child protocol.Host) {
	h.holders[child] = &holder{unplanted: true}
	h.noteTreeEdge(child)
}

func (h *healer) noteTreeEdge(peer protocol.Host) {
	if h.neighbors.isBase(peer) {
		h.treeEdges[peer.ID()] = true
	} else {
		h.carried++
	}
}

// below returns the ancestry of a child of parent.
func (l ancestry) below(parent protocol.Host) ancestry {
	nearest := []protocol.Host{protocol.NewHost(parent.ID(), parent.Incarnation(), nil)}
	return ancestry{
		depth:     min(l.depth+1, protocol.MaxCounter),
		ancestors: append(nearest, l.ancestors[:min(len(l.ancestors), healing.MaxAncestors-1)]...),
	}
}

func (h *healer) publishEstate() {
	if h.estate != nil && h.estate.tree == h.tree {
		if last, ok := h.estate.body.(*standing); ok && *last == h.standing {
			return
		}
	}
	now := h.standing
	h.estate = &message{tree: h.tree, body: &now}
	h.env.Changed()
}
