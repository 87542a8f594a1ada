package overlay

import (
	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// link is what ties this node to a peer. The two ends install a link at
// different moments, so it exists while either asks for it.
type link struct {
	// edge, healing and bridge are this node's own claims.
	edge            edge
	healing, bridge bool
	// revoked is the far number of a base edge that this node has removed.
	revoked uint64
	// theirs is this node's entry in the peer's will, or zero.
	theirs healing.Neighbor
	// linked says that there is a claim at either end.
	linked bool
	// listed says that this node's will, as last published, names the peer.
	listed bool
	// shown is the state that events have last given the link, or "" for none,
	// and shownKinds its kinds then.
	shown      LinkState
	shownKinds kinds
}

type kinds struct{ base, healing, bridge bool }

func (l *link) kinds() kinds {
	return kinds{
		base:    l.edge.near != 0 || l.theirs.Near != 0,
		healing: l.healing || l.theirs.Healing,
		bridge:  l.bridge || l.theirs.Bridge,
	}
}

func (k kinds) list() []Kind {
	var list []Kind
	if k.base {
		list = append(list, Base)
	}
	if k.healing {
		list = append(list, Healing)
	}
	if k.bridge {
		list = append(list, Bridge)
	}
	return list
}

// relink follows up a change in the claims on p, or in how it can be reached.
func (n *Node) relink(p *peer) {
	n.willStale = true
	linked := p.kinds() != kinds{}
	switch {
	case linked && !p.linked:
		n.linkCount++
		p.linked, p.heard = true, n.now
		n.connect(p)
	case !linked && p.linked:
		n.linkCount--
		p.linked, p.broken, p.suspicion, p.used = false, false, nil, n.now
		n.answerCheck(p)
	}
	n.announce(p, p.state())
}

// state returns the state of the link, or "" if it is not in place yet.
func (p *peer) state() LinkState {
	switch {
	case !p.linked:
		return ""
	case p.broken:
		return Broken
	case p.shown != "" || len(p.conns) > 0 && !p.theirs.Host.IsZero():
		return Up
	}
	return ""
}

// announce emits the event for a link that is now in the given state.
func (n *Node) announce(p *peer, state LinkState) {
	if state != "" {
		p.shownKinds = p.kinds()
	}
	if state == p.shown {
		return
	}
	if p.shown = state; state == Up {
		n.traffic.LinkUp(p.id)
	} else {
		n.traffic.LinkDown(p.id)
	}
	event := Event{Type: LinkDown, Peer: p.id, Name: p.name, Kinds: p.shownKinds.list()}
	switch state {
	case Up:
		event.Type, n.everLinked = LinkUp, true
	case Broken:
		event.Type = LinkBroken
	}
	n.emit(event)
}

// hasRoomFor reports whether p can be a link within protocol.MaxLinks.
func (n *Node) hasRoomFor(p *peer) bool { return p.linked || n.linkCount < protocol.MaxLinks }

// isSteady reports that both ends know of the link and that it is not in doubt.
func (p *peer) isSteady() bool {
	return p.shown != "" && p.suspicion == nil && p.reachable() && !p.theirs.Host.IsZero() &&
		p.theirs.Far == p.edge.near && p.theirs.Near == p.edge.far
}
