// Package edges keeps a node's base edges: the links that its user asked for.
//
// An edge needs no handshake of its own. One end lists it in its will, the other
// takes it up, and it is established once each holds the other's will with the edge
// in it. An edge that is not up is dialled again and again (redial.go): for ever if
// it is a --peer, and otherwise until it is forgotten.
package edges

import (
	"cmp"
	"slices"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/protocol"
)

// Peer is the node's record of a host.
type Peer interface {
	Host() protocol.Host
	Name() string
	Edge() *End
	// Theirs returns this node's entry in the peer's will, or zero.
	Theirs() healing.Neighbor
}

// Healer is the part of a healing.Healer that hears of base edges.
type Healer interface {
	Returned(peers []protocol.ID)
	StandIn(peer protocol.ID) uint64
	EdgeUp(healing.Edge)
	EdgeRemoved(healing.Edge)
	EdgeForgotten(peer protocol.ID)
}

// Env is what a Set sees of its node.
type Env[P Peer] interface {
	dial.Reacher
	Peers() []P
	Peer(protocol.ID) (P, bool)
	HasRoomFor(P) bool
	// AddrsOf returns the addresses that a host has now.
	AddrsOf(protocol.Host) []string
	// ClaimBase makes or withdraws the claim to a link.
	ClaimBase(p P, on bool)
	// NewNumber returns a number that no end or place of this host has had.
	NewNumber() uint64
	// Save says that Saved has changed.
	Save()
	Count(rule string)
}

// End is this node's end of the base edge to one peer.
type End struct {
	// near numbers this end, and is 0 if there is no edge. far numbers the other,
	// and is 0 until the peer's will gives it.
	near, far uint64
	// standIn is the place that stood for the edge while it was dead.
	standIn uint64
	// revoked is the far number of an edge that this node has removed.
	revoked uint64
}

// Numbers returns the edge as a will lists it.
func (e *End) Numbers() (near, far, standIn uint64) { return e.near, e.far, e.standIn }

// Claimed reports that this node has an edge to the peer, established or not.
func (e *End) Claimed() bool { return e.near != 0 }

// Saved is overlay.SavedEdge: an edge, and where its far end was last seen.
type Saved struct {
	Peer    protocol.ID
	Name    string
	Addrs   []string
	DeadFor time.Duration
}

// Config is what a Set starts from.
type Config struct {
	Self protocol.ID
	// Declared are the --peer addresses.
	Declared    []dial.Target
	ForgetAfter time.Duration
	// Saved and Forgotten are from the last incarnation.
	Saved     []Saved
	Forgotten int
}

// Set is the base edges of one incarnation of a node.
type Set[P Peer] struct {
	self        protocol.ID
	forgetAfter time.Duration
	clock       *clock.Clock
	healer      Healer
	env         Env[P]

	declared []*declaredEdge
	dead     ordered.Table[protocol.ID, *deadEdge]
	// forgotten counts the dead edges that are no longer redialled. The far ends of
	// the latest are kept by ID alone, in case they come back unasked.
	forgotten       int
	latelyForgotten []protocol.ID
}

// New returns a Set in which every saved edge is dead, and tells the healer so.
func New[P Peer](cfg Config, c *clock.Clock, healer Healer, env Env[P]) *Set[P] {
	s := &Set[P]{self: cfg.Self, forgetAfter: cfg.ForgetAfter, clock: c, healer: healer, env: env, forgotten: cfg.Forgotten}
	for _, target := range cfg.Declared {
		s.declare(target)
	}
	for _, e := range cfg.Saved {
		if e.Peer != s.self {
			target := dial.Target{Peer: e.Peer, Addrs: e.Addrs}
			s.dead.Set(e.Peer, &deadEdge{attempt: attempt{Target: target}, name: e.Name, since: c.Now() - e.DeadFor})
		}
	}
	if s.dead.Len() > 0 {
		healer.Returned(s.dead.Keys())
	}
	return s
}

// Offer claims a base edge to p.
func (s *Set[P]) Offer(p P) {
	if e := p.Edge(); e.near == 0 && s.env.HasRoomFor(p) {
		e.near, e.standIn = s.env.NewNumber(), s.healer.StandIn(p.Host().ID())
		s.env.ClaimBase(p, true)
	}
}

// Connected offers a dead edge again to a far end that is back.
func (s *Set[P]) Connected(p P) {
	if _, dead := s.dead.Get(p.Host().ID()); dead {
		s.Offer(p)
	}
}

// Follow takes up the edge in p's will, or drops one that has left it.
func (s *Set[P]) Follow(p P) {
	e, theirs, id := p.Edge(), p.Theirs(), p.Host().ID()
	if e.far != 0 && theirs.Near != e.far {
		s.Drop(id)
	}
	if theirs.Near == 0 || theirs.Near == e.revoked || e.far != 0 {
		return
	}
	s.Offer(p)
	e.far = theirs.Near
	s.dead.Delete(id)
	if i := slices.Index(s.latelyForgotten, id); i >= 0 {
		s.latelyForgotten = slices.Delete(s.latelyForgotten, i, i+1)
		s.forgotten--
	}
	s.healer.EdgeUp(healing.Edge{Number: e.near, Peer: p.Host(), StandIn: theirs.StandIn})
	s.env.Save()
}

// Drop takes an edge out of the base graph. The far end sees it gone from the will,
// and does the same. A dead edge is only forgotten, since its place has a job.
func (s *Set[P]) Drop(id protocol.ID) {
	s.undeclare(func(d *declaredEdge) bool { return d.found == id })
	if _, dead := s.dead.Get(id); dead {
		s.forget(id)
	}
	p, ok := s.env.Peer(id)
	if !ok || !p.Edge().Claimed() {
		return
	}
	e := p.Edge()
	if e.far != 0 {
		s.healer.EdgeRemoved(healing.Edge{Number: e.near, Peer: p.Host()})
	}
	s.env.Count("edge-removed")
	*e = End{revoked: p.Theirs().Near}
	s.env.ClaimBase(p, false)
	s.env.Save()
}

// DropWhere drops the edges that are not up, and whose target is gone for good. It gives
// a --peer one dial first, since another node may be at that address now.
func (s *Set[P]) DropWhere(gone func(dial.Target) bool) {
	for _, e := range s.dead.Values() {
		if !s.Claims(e.Peer) && gone(e.Target) {
			s.Drop(e.Peer)
		}
	}
	s.undeclare(func(d *declaredEdge) bool {
		return d.tried && !s.Claims(d.found) && gone(dial.Target{Peer: d.found, Addrs: d.Addrs})
	})
}

// Claims reports that there is an edge to a live peer with this ID.
func (s *Set[P]) Claims(id protocol.ID) bool {
	p, ok := s.env.Peer(id)
	return ok && p.Edge().Claimed()
}

// Dead returns the edges whose far end is dead and is being redialled, by ID.
func (s *Set[P]) Dead() []Saved {
	dead := make([]Saved, s.dead.Len())
	for i, e := range s.dead.Values() {
		dead[i] = Saved{Peer: e.Peer, Name: e.name, Addrs: e.Addrs, DeadFor: s.clock.Now() - e.since}
	}
	return dead
}

// Forgotten counts the dead edges that are no longer redialled.
func (s *Set[P]) Forgotten() int { return s.forgotten }

func (s *Set[P]) targetOf(p P) dial.Target {
	return dial.Target{Peer: p.Host().ID(), Addrs: s.env.AddrsOf(p.Host())}
}

// Saved returns the established edges, live or dead, by ID.
func (s *Set[P]) Saved() []Saved {
	saved := s.Dead()
	for _, p := range s.env.Peers() {
		if p.Edge().far != 0 {
			saved = append(saved, Saved{Peer: p.Host().ID(), Name: p.Name(), Addrs: s.targetOf(p).Addrs})
		}
	}
	slices.SortFunc(saved, func(a, b Saved) int { return cmp.Compare(a.Peer, b.Peer) })
	return saved
}
