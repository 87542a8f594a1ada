package forgivingtree

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// An epoch orders the attempts to build a spanning tree. A host takes up the
// latest that any neighbour shows.
type epoch struct {
	// number rises when a failure cannot be repaired, and merges when two sound
	// trees meet, as they do when nodes start in no particular order.
	number, merges uint64
}

func (e epoch) compare(other epoch) int {
	return cmp.Or(cmp.Compare(e.number, other.number), cmp.Compare(e.merges, other.merges))
}

// A treeID names a spanning tree. It outlasts the root.
type treeID struct {
	epoch
	root protocol.Host
}

// outranks prefers the later epoch, and within one the lower root.
func (t treeID) outranks(other treeID) bool {
	return cmp.Or(t.compare(other.epoch), other.root.Compare(t.root)) > 0
}

func (t treeID) String() string { return fmt.Sprintf("%d.%d of %s", t.number, t.merges, t.root) }

// meet acts on the standing of a linked host.
func (h *healer) meet(n neighbor) {
	later := n.tree.compare(h.tree.epoch) > 0
	switch {
	case h.stage != planted:
		if later {
			h.enter(n.tree.epoch)
		}
	case n.standing.stage == planted && n.tree.outranks(h.tree):
		h.merge(n.tree.epoch)
	case later:
		h.enter(n.tree.epoch)
	case n.tree != h.tree:
		// The other host is the one to move.
	case n.standing.stage != planted:
		if n.standing.treeParent == h.self && h.will.slotOf(n.host) == nil {
			h.insert(n.host)
		}
	case !n.base:
		// The tree now joins the two ends, so a link that was kept can go.
		h.neighbors.remove(n.host)
	}
}

// startEpoch gives up on the virtual tree. Hosts that do so at about the same
// time arrive at the same epoch, and build one tree together.
func (h *healer) startEpoch(rule string) {
	h.env.Count(rule)
	h.enter(epoch{number: min(h.tree.number+1, protocol.MaxCounter)})
}

func (h *healer) merge(e epoch) {
	h.env.Count("trees-merged")
	h.enter(epoch{e.number, min(e.merges+1, protocol.MaxCounter)})
}

// enter makes this host the root of a tree of its own, until it hears of a
// better one. It lets go of no link: any might be the only path.
func (h *healer) enter(e epoch) {
	for v := range h.adjacent {
		h.keep(v.host)
	}
	h.keep(h.ringPeers...)
	h.tree, h.standing, h.treeState = treeID{e, h.self}, standing{}, treeState{}
}

// maxRingPeers bounds the hosts remembered for one repair. Past it, bridges must do.
const maxRingPeers = 16

// ringPeersIn returns the live hosts on either side of this one in a dead host's will.
// If no repair comes about, links to them join its neighbours in a ring, which
// spares most overlaps the wait for a bridge.
func (h *healer) ringPeersIn(will *healing.Will) []protocol.Host {
	if will == nil {
		return nil
	}
	at, _ := will.Find(h.self.ID())
	others := slices.DeleteFunc(slices.Concat(will.Neighbors[at:], will.Neighbors[:at]), func(n healing.Neighbor) bool {
		onlyBridge := n.Bridge && n.Near == 0 && !n.Healing
		return onlyBridge || n.Host == h.self || h.env.IsDead(n.Host)
	})
	if len(others) == 0 {
		return nil
	}
	return []protocol.Host{others[0].Host, others[len(others)-1].Host}
}
