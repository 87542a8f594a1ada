// Package link decides which peers are links, and says when one comes up or goes
// down.
//
// Other parts claim a link, each for a reason of its own: a base edge, a repair or
// a bridge. The peer's claims are in its will. The two ends install a link at
// different moments, so it exists while there is a claim at either. It is up once
// there is a connection, and the peer's will shows that it knows.
package link

import (
	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// Kinds is a set of reasons for a link to exist.
type Kinds uint8

// The reasons.
const (
	Base Kinds = 1 << iota
	Healing
	Bridge
)

// Has reports whether k has any of the given kinds.
func (k Kinds) Has(some Kinds) bool { return k&some != 0 }

// State says whether a link carries traffic.
type State uint8

// The states of a link.
const (
	// Down: there is no link, or it is not in place yet.
	Down State = iota
	Up
	// Broken: the peer is alive, but only a witness can reach it.
	Broken
)

// Peer is the node's record of a host.
type Peer interface {
	Link() *Link
	Connected() bool
	Broken() bool
}

// Env is what a Table tells its node.
type Env[P Peer] interface {
	// ClaimsChanged reports that the node's will may be out of date.
	ClaimsChanged()
	// Linked reports the first claim on a peer, and Unlinked the end of the last.
	Linked(P)
	Unlinked(P)
	// StateChanged reports a link's new state, and its kinds when it last had any.
	StateChanged(P, State, Kinds)
}

// Link is the state that a Table keeps for one peer.
type Link struct {
	// theirs is this node's entry in the peer's will, or zero.
	theirs healing.Neighbor
	ours   Kinds
	exists bool
	// state is as last reported, and lastKinds are the kinds then.
	state     State
	lastKinds Kinds
}

// Exists reports that there is a claim at either end.
func (l *Link) Exists() bool { return l.exists }

// State returns the state as last reported.
func (l *Link) State() State { return l.state }

// Ours returns this node's claims.
func (l *Link) Ours() Kinds { return l.ours }

// Theirs returns this node's entry in the peer's will, or zero.
func (l *Link) Theirs() healing.Neighbor { return l.theirs }

// Kinds returns the claims of both ends.
func (l *Link) Kinds() Kinds {
	kinds := l.ours
	if l.theirs.Near != 0 {
		kinds |= Base
	}
	if l.theirs.Healing {
		kinds |= Healing
	}
	if l.theirs.Bridge {
		kinds |= Bridge
	}
	return kinds
}

// Table is the links of one incarnation of a node.
type Table[P Peer] struct {
	env   Env[P]
	count int
}

// New returns a Table with no links.
func New[P Peer](env Env[P]) *Table[P] { return &Table[P]{env: env} }

// Len returns the number of links, up or not.
func (t *Table[P]) Len() int { return t.count }

// HasRoomFor reports whether p can be a link within protocol.MaxLinks.
func (t *Table[P]) HasRoomFor(p P) bool { return p.Link().exists || t.count < protocol.MaxLinks }

// Claim makes or withdraws one of this node's claims on p.
func (t *Table[P]) Claim(p P, kind Kinds, on bool) {
	if l := p.Link(); on {
		l.ours |= kind
	} else {
		l.ours &^= kind
	}
	t.Review(p)
}

// SetTheirs records this node's entry in p's will. If that has changed, the caller
// makes any claims that follow from it, and then calls Review.
func (t *Table[P]) SetTheirs(p P, entry healing.Neighbor) (changed bool) {
	l := p.Link()
	changed, l.theirs = entry != l.theirs, entry
	return changed
}

// Review follows up a change in the claims on p.
func (t *Table[P]) Review(p P) {
	t.env.ClaimsChanged()
	switch l := p.Link(); {
	case l.Kinds() != 0 && !l.exists:
		t.count++
		l.exists = true
		t.env.Linked(p)
	case l.Kinds() == 0 && l.exists:
		t.count--
		l.exists = false
		t.env.Unlinked(p)
	}
	t.Refresh(p)
}

// Refresh follows up a change in how p can be reached.
func (t *Table[P]) Refresh(p P) {
	switch l := p.Link(); {
	case !l.exists:
		t.report(p, Down)
	case p.Broken():
		t.report(p, Broken)
	case l.state != Down || p.Connected() && !l.theirs.Host.IsZero():
		t.report(p, Up)
	}
}

// Drop ends the link to p, whatever the claims: one of its ends is dead.
func (t *Table[P]) Drop(p P) {
	if l := p.Link(); l.exists {
		t.report(p, Down)
		t.count--
		l.exists = false
		t.env.ClaimsChanged()
	}
}

func (t *Table[P]) report(p P, state State) {
	l := p.Link()
	if state != Down {
		l.lastKinds = l.Kinds()
	}
	if state != l.state {
		l.state = state
		t.env.StateChanged(p, state, l.lastKinds)
	}
}
