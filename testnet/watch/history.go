package watch

import (
	"slices"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// maxBaseEdges is the most edges of G′ that are kept.
const maxBaseEdges = 20 * maxNodes

type edge = [2]protocol.ID

// history is what the judge needs to know of the past, and no node remembers.
type history struct {
	// base is G′, with the lower ID of each edge first.
	base []edge
	// recorded says that base is from a testnet's record, and is whole.
	recorded bool
	// partial says that base lacks edges for good.
	partial bool
	// disturbed and overlapped are as in check.Options.
	disturbed, overlapped bool
}

// baseKnown holds if every node has told us its base edges. Nobody can tell of
// an edge between two nodes that died before we came.
func (p *picture) baseKnown() bool {
	return p.recorded || !p.partial && !slices.ContainsFunc(p.nodes, func(n *node) bool { return n.status == nil })
}

// learn takes note of the new status of n.
func (p *picture) learn(n *node, was *overlay.Status, answered bool) {
	p.overlapped = p.overlapped || n.status.Incarnation > 1
	if was == nil {
		p.partial = p.partial || n.status.ForgottenEdges > 0
	} else if n.status.Incarnation != was.Incarnation {
		// A node that returns without having been gone was behind a partition.
		p.disturbed = p.disturbed || answered || slices.ContainsFunc(p.baseNeighbors(n), func(peer *node) bool { return !peer.answers() })
	}
	if p.recorded {
		return
	}

	known := p.baseNeighbors(n)
	for _, id := range baseEnds(n.status) {
		switch peer := p.byID[id]; {
		case peer == n || slices.Contains(known, peer):
		case peer == nil || len(p.base) == maxBaseEdges:
			p.partial = true
		default:
			known, p.base = append(known, peer), append(p.base, edgeOf(n.id, id))
		}
	}
}

// forgetRemovedEdges drops the edges that both their ends have given up, as they
// do when a peer is removed. An edge to a dead node stays, as it does in G′.
func (p *picture) forgetRemovedEdges() {
	if p.recorded {
		return
	}
	claimed := map[edge]bool{}
	for _, n := range p.nodes {
		if n.status != nil {
			for _, id := range baseEnds(n.status) {
				claimed[edgeOf(n.id, id)] = true
			}
		}
	}
	atRest := func(id protocol.ID) bool { return p.byID[id].answers() && p.byID[id].status.Settled }
	p.base = slices.DeleteFunc(p.base, func(e edge) bool { return !claimed[e] && atRest(e[0]) && atRest(e[1]) })
}

func (p *picture) baseNeighbors(n *node) (peers []*node) {
	for _, e := range p.base {
		if i := slices.Index(e[:], n.id); i >= 0 {
			peers = append(peers, p.byID[e[1-i]])
		}
	}
	return peers
}

// baseEnds returns the far ends of a node's base edges, live and dead.
func baseEnds(status *overlay.Status) (ids []protocol.ID) {
	for _, link := range status.Links {
		if slices.Contains(link.Kinds, overlay.Base) {
			ids = append(ids, link.ID)
		}
	}
	for _, dead := range status.DeadEdges {
		ids = append(ids, dead.ID)
	}
	return ids
}

func edgeOf(a, b protocol.ID) edge { return edge{min(a, b), max(a, b)} }
