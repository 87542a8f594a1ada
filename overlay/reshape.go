package overlay

import (
	"errors"
	"fmt"
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// Why a base edge was not removed.
var (
	ErrNoEdge   = errors.New("no such base edge")
	ErrOnlyPath = errors.New("removing it would split the overlay")
)

// A removal is a RemovePeer that waits to hear of another path to the peer.
type removal struct {
	request RequestID
	peer    protocol.ID
	// searched says that the search has ended, and err how.
	searched bool
	err      error
}

func (t Target) equal(other Target) bool {
	return t.Peer == other.Peer && slices.Equal(t.Addrs, other.Addrs)
}

func (n *Node) addPeer(target Target) {
	if len(n.declared) < protocol.MaxLinks && !slices.ContainsFunc(n.cfg.Peers, target.equal) {
		n.cfg.Peers = append(slices.Clip(n.cfg.Peers), target)
		n.declare(target)
		n.wakeAt(n.now)
	}
}

// undeclare stops dialling the --peer addresses that match.
func (n *Node) undeclare(match func(*declaredEdge) bool) (found bool) {
	before := len(n.declared)
	n.declared, n.cfg.Peers = slices.DeleteFunc(n.declared, match), nil
	for _, d := range n.declared {
		n.cfg.Peers = append(n.cfg.Peers, d.Target)
	}
	return len(n.declared) < before
}

func (n *Node) removePeer(in RemovePeer) {
	answer := Answer{Request: in.Request}
	byAddress := func(d *declaredEdge) bool { return in.Peer == "" && d.equal(in.Target) }
	switch ids := n.edgesMeant(in); {
	case n.leaveBy != 0:
		answer.Err = ErrLeaving
	case len(ids) > 1:
		answer.Err = fmt.Errorf("%w: that fits %v; give one of these peer IDs", ErrAmbiguous, ids)
	case len(ids) == 0:
		if !n.undeclare(byAddress) {
			answer.Err = fmt.Errorf("%w; \"healnode peers\" lists them", ErrNoEdge)
		}
	case !n.hasEdgeTo(ids[0]):
		n.dropEdge(ids[0])
	default:
		n.removals = append(n.removals, &removal{request: in.Request, peer: ids[0]})
		n.traffic.Detour(uint64(in.Request), ids[0])
		return
	}
	n.do(answer)
}

// edgesMeant returns the far ends of the base edges, live or dead, that fit.
func (n *Node) edgesMeant(in RemovePeer) (ids []protocol.ID) {
	for _, e := range n.State().Edges {
		named := in.Peer != "" && (in.Peer == string(e.Peer) || in.Peer == e.Name)
		addressed := in.Peer == "" && (in.Target.Peer == e.Peer ||
			slices.ContainsFunc(in.Target.Addrs, func(addr string) bool { return in.Target.Peer == "" && slices.Contains(e.Addrs, addr) }) ||
			slices.ContainsFunc(n.declared, func(d *declaredEdge) bool { return d.found == e.Peer && d.equal(in.Target) }))
		if named || addressed {
			ids = append(ids, e.Peer)
		}
	}
	return ids
}

// onDetour takes the answer to a request if it belongs to a removal.
func (n *Node) onDetour(request RequestID, err error) bool {
	i := slices.IndexFunc(n.removals, func(r *removal) bool { return r.request == request })
	if i >= 0 {
		n.removals[i].searched, n.removals[i].err = true, err
		n.wakeAt(n.now)
	}
	return i >= 0
}

func (n *Node) tickRemovals() {
	n.removals = slices.DeleteFunc(n.removals, func(r *removal) bool {
		switch {
		case !r.searched:
			return false
		case r.err == nil && n.departure == nil:
			n.dropEdge(r.peer)
		case r.err == nil:
			r.err = ErrLeaving
		case errors.Is(r.err, ErrUnknown), errors.Is(r.err, ErrDead), errors.Is(r.err, ErrNoReceipt):
			r.err = fmt.Errorf("%w: no other path leads to %s; add another base edge first", ErrOnlyPath, r.peer)
		}
		n.do(Answer{Request: r.request, Err: r.err})
		return true
	})
}

// dropEdge takes a base edge out of G′. The far end sees it gone from the will,
// and does the same. A dead edge is only forgotten, since its place has a job.
func (n *Node) dropEdge(id protocol.ID) {
	n.undeclare(func(d *declaredEdge) bool { return d.found == id })
	if _, lost := n.lost.Get(id); lost {
		n.forgetEdge(id)
	}
	p, ok := n.peers.Get(id)
	if !ok || p.edge.near == 0 {
		return
	}
	if p.edge.far != 0 {
		n.healer.EdgeRemoved(healing.Edge{Number: p.edge.near, Peer: p.host})
	}
	n.count("edge-removed")
	p.edge, p.revoked = edge{}, p.theirs.Near
	n.relink(p)
	n.do(Save{})
}
