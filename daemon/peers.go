package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/healnode/healnode/daemon/internal/probe"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// AddedPeer is what came of a new base edge.
type AddedPeer struct {
	// ID and Name are set if a node answered at the address.
	ID     protocol.ID `json:"id,omitempty"`
	Name   string      `json:"name,omitempty"`
	Linked bool        `json:"linked"`
	// Cause says why there is no link yet. The node goes on dialling.
	Cause string `json:"cause,omitempty"`
}

// configured are the base edges that Config.Peers or SetPeers has asked for.
type configured struct {
	// Removals take turns under it: each of two might count on the other's edge
	// for its second path.
	sync.Mutex
	targets []overlay.Target
}

// AddPeer adds a base edge to the node at addr, and waits for the link if that
// node answers. One that does not is dialled until this node stops. The address
// of this node, or of one in another network or protocol, is an error.
func (n *Node) AddPeer(ctx context.Context, addr string) (AddedPeer, error) {
	targets, err := parseTargets("address", []string{addr})
	if err != nil {
		return AddedPeer{}, invalidError{err}
	}
	found := n.prober.Probe(ctx, targets[0])
	if found.Self || found.Foreign {
		return AddedPeer{}, invalidError{fmt.Errorf("cannot link to %w", found.Err)}
	}
	if err := n.declare(ctx, targets); err != nil {
		return AddedPeer{}, err
	}
	n.log.Info("base edge added", "address", addr)
	if found.Err != nil {
		return AddedPeer{Cause: found.Err.Error()}, nil
	}
	added := AddedPeer{ID: found.Status.ID, Name: found.Status.Name, Linked: n.awaitEdges(ctx, found.Status.ID)}
	if !added.Linked {
		added.Cause = `it answers, but has not taken up the edge; run "healnode doctor" on both nodes`
	}
	return added, nil
}

// RemovePeer removes the base edge to the node with the given name, peer ID or
// address. It fails with overlay.ErrOnlyPath if no other path leads there, and
// with overlay.ErrNoEdge if there is no such edge.
func (n *Node) RemovePeer(ctx context.Context, peer string) error {
	if peer == "" {
		return invalidError{errors.New("there is no peer to remove; give a name, a peer ID or an address")}
	}
	n.configured.Lock()
	defer n.configured.Unlock()
	err := n.remove(ctx, overlay.RemovePeer{Peer: peer})
	if targets, notAddress := parseTargets("address", []string{peer}); notAddress == nil && errors.Is(err, overlay.ErrNoEdge) {
		err = n.remove(ctx, overlay.RemovePeer{Target: targets[0]})
	}
	if err != nil {
		return fmt.Errorf("cannot remove the base edge to %q: %w", peer, err)
	}
	n.log.Info("base edge removed", "peer", peer)
	return nil
}

// SetPeers replaces Config.Peers. It links the new peers first, and then
// removes the base edges to those that are no longer listed, and no others. An
// edge that the overlay would split without stays: the error names it, and the
// next call tries again. After ErrInvalid nothing has changed.
func (n *Node) SetPeers(ctx context.Context, addrs []string) error {
	wanted, err := parseTargets(peerFlag, addrs)
	if err != nil {
		return invalidError{err}
	}
	n.configured.Lock()
	defer n.configured.Unlock()
	if err := n.declare(ctx, wanted); err != nil {
		return err
	}
	unwanted := slices.DeleteFunc(n.configured.targets, func(old overlay.Target) bool { return slices.ContainsFunc(wanted, sameTarget(old)) })
	n.configured.targets = slices.Clone(wanted)
	if len(unwanted) == 0 {
		return nil
	}

	var staying []protocol.ID
	for _, found := range n.prober.ProbeAll(ctx, wanted) {
		if found.Err == nil {
			staying = append(staying, found.Status.ID)
		}
	}
	n.awaitEdges(ctx, staying...)
	var kept []error
	for _, old := range n.prober.ProbeAll(ctx, unwanted) {
		switch err := n.retire(ctx, old, wanted, staying); {
		case err == nil, errors.Is(err, overlay.ErrNoEdge):
		case errors.Is(err, errStillListed):
			n.configured.targets = append(n.configured.targets, old.Target)
		default:
			n.configured.targets = append(n.configured.targets, old.Target)
			kept = append(kept, fmt.Errorf("the base edge to %s stays: %w", probe.HostPorts(old.Target.Addrs), err))
		}
	}
	// A removal takes with it every address that has ever led to that node.
	return errors.Join(append(kept, n.declare(ctx, wanted))...)
}

var errStillListed = errors.New("the peer is listed under another address")

// retire removes the edge of an address that is no longer listed, unless the
// list still has its node.
func (n *Node) retire(ctx context.Context, old probe.Result, wanted []overlay.Target, staying []protocol.ID) error {
	pinned := func(t overlay.Target) bool { return t.Peer != "" && t.Peer == old.Target.Peer }
	if slices.ContainsFunc(wanted, pinned) || slices.Contains(staying, old.Status.ID) {
		return errStillListed
	}
	err := n.remove(ctx, overlay.RemovePeer{Target: old.Target})
	if err == nil {
		n.log.Info("base edge removed", "address", probe.HostPorts(old.Target.Addrs))
	}
	return err
}

func (n *Node) declare(ctx context.Context, targets []overlay.Target) error {
	return n.call(ctx, func(l *loop) {
		for _, target := range targets {
			n.added.note(target.Addrs)
			l.handle(overlay.AddPeer{Target: target})
		}
	})
}

func sameTarget(a overlay.Target) func(overlay.Target) bool {
	return func(b overlay.Target) bool { return a.Peer == b.Peer && slices.Equal(a.Addrs, b.Addrs) }
}

func (n *Node) remove(ctx context.Context, removal overlay.RemovePeer) error {
	_, err := n.ask(ctx, func(id overlay.RequestID) overlay.Input {
		removal.Request = id
		return removal
	})
	return err
}

// awaitEdges reports whether base edges to these live nodes come up in the time
// that a redial, two dials and their greetings may take.
func (n *Node) awaitEdges(ctx context.Context, ids ...protocol.ID) bool {
	ctx, cancel := context.WithTimeout(ctx, n.timing.Redial+4*n.timing.Dial)
	defer cancel()
	for {
		var up bool
		if n.call(ctx, func(l *loop) { up = l.hasEdges(ids) }) != nil {
			return false
		}
		if up {
			return true
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// hasEdges asks the saved state, since a link shows as a base edge before its
// far end has taken that up.
func (l *loop) hasEdges(ids []protocol.ID) bool {
	live := map[protocol.ID]bool{}
	for _, edge := range l.core.State().Edges {
		live[edge.Peer] = true
	}
	for _, edge := range l.core.Outline().DeadEdges {
		delete(live, edge.ID)
	}
	return !slices.ContainsFunc(ids, func(id protocol.ID) bool { return !live[id] })
}
