package overlay

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/edges"
	"github.com/healnode/healnode/overlay/internal/link"
	"github.com/healnode/healnode/protocol"
)

// Retire is the Input that has every node stop listing and redialling the dead or
// departed member whose peer ID or name is Node. It is answered at once. Nodes that are
// down hear of it if they return within Config.ForgetAfter. A retired node that runs again
// is a member again.
type Retire struct {
	Request RequestID
	Node    string
}

func (Retire) isInput() {}

func (n *Node) retire(query string) error {
	if n.members == nil {
		return ErrNoMembers
	}
	if n.departure.requested {
		return ErrLeaving
	}
	id, err := n.retiree(query)
	if err == nil {
		n.members.Retire(id)
		n.clock.WakeNow()
	}
	return err
}

// retiree also finds a member that only a dead base edge still knows of, as after all
// nodes have restarted.
func (n *Node) retiree(query string) (protocol.ID, error) {
	if n.members.Retired(protocol.ID(query)) {
		return protocol.ID(query), nil
	}
	m, err := n.pickMember(query, false)
	if err == nil && m.Cause != 0 || errors.Is(err, ErrAmbiguous) {
		return m.ID, err
	}
	unlisted := slices.DeleteFunc(n.edges.Dead(), func(e edges.Saved) bool {
		_, listed := n.members.Member(e.Peer)
		return listed || query != string(e.Peer) && query != e.Name
	})
	switch {
	case len(unlisted) == 1:
		return unlisted[0].Peer, nil
	case len(unlisted) > 1:
		return "", ambiguous(query, unlisted, func(e edges.Saved) (protocol.ID, MemberStatus) { return e.Peer, deadEdge })
	case err == nil:
		err = fmt.Errorf("cannot retire a %w: stop %q first, or run \"healnode leave --retire\" on it", ErrAlive, query)
	}
	return "", err
}

// dropRetired stops the redialling of retired members, and has their edges replaced.
func (n *Node) dropRetired() {
	if n.members == nil || !n.members.HasRetirements() {
		return
	}
	before := n.edges.Forgotten()
	n.edges.DropWhere(func(t dial.Target) bool {
		if t.Peer != "" {
			return n.members.Retired(t.Peer)
		}
		return n.members.RetiredAt(t.Addrs)
	})
	if n.edges.Forgotten() > before {
		n.backbone.EdgeRetired()
	}
	n.backbone.Tick()
}

type backboneEnv struct{ *env }

func (e backboneEnv) Repair() (bool, time.Duration) { return e.n.repair.UnderWay(), e.n.repair.Ended() }

// Exposed counts every bridge, since one may hold a node whose neighbour has lost an edge.
func (e backboneEnv) Exposed() bool {
	return slices.ContainsFunc(e.Peers(), func(p *peer) bool {
		return p.Up() && !p.edge.Claimed() && (e.n.edges.Forgotten() > 0 || p.link.Kinds().Has(link.Bridge))
	})
}

func (e backboneEnv) FirstHop() (next protocol.ID, allAlive bool) {
	lowest, allAlive := e.n.members.Lowest()
	if path := e.n.members.Route(lowest); len(path) > 1 {
		next = path[1]
	}
	return next, allAlive
}

func (e backboneEnv) Promote(id protocol.ID) {
	if p, ok := e.Peer(id); ok && !p.edge.Claimed() {
		e.Count("link-promoted")
		e.n.edges.Offer(p)
	}
}
