package edges

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/protocol"
)

// A declaredEdge is a --peer. It belongs to whichever node has that address.
type declaredEdge struct {
	attempt
	// found is the node that last had it.
	found protocol.ID
}

func (s *Set[P]) declare(target dial.Target) {
	s.declared = append(s.declared, &declaredEdge{attempt: attempt{Target: target}, found: target.Peer})
}

// Declare adds a --peer, unless it is there or there are protocol.MaxLinks of them.
func (s *Set[P]) Declare(target dial.Target) {
	known := slices.ContainsFunc(s.declared, func(d *declaredEdge) bool { return d.Equal(target) })
	if !known && len(s.declared) < protocol.MaxLinks {
		s.declare(target)
		s.clock.WakeNow()
	}
}

// Undeclare stops dialling a --peer, and reports whether it was one.
func (s *Set[P]) Undeclare(target dial.Target) bool {
	return s.undeclare(func(d *declaredEdge) bool { return d.Equal(target) })
}

func (s *Set[P]) undeclare(match func(*declaredEdge) bool) (found bool) {
	before := len(s.declared)
	s.declared = slices.DeleteFunc(s.declared, match)
	return len(s.declared) < before
}

// Declared returns the --peer addresses as they now are.
func (s *Set[P]) Declared() []dial.Target {
	targets := make([]dial.Target, len(s.declared))
	for i, d := range s.declared {
		targets[i] = d.Target
	}
	return targets
}

// Named returns the far ends of the edges, live or dead, with this peer ID or name.
func (s *Set[P]) Named(query string) []protocol.ID {
	return s.matching(func(e Saved) bool { return query == string(e.Peer) || query == e.Name })
}

// At returns the far ends of the edges, live or dead, that target leads to.
func (s *Set[P]) At(target dial.Target) []protocol.ID {
	return s.matching(func(e Saved) bool {
		advertised := func(addr string) bool { return slices.Contains(e.Addrs, addr) }
		declared := func(d *declaredEdge) bool { return d.found == e.Peer && d.Equal(target) }
		return target.Peer == e.Peer || target.Peer == "" && slices.ContainsFunc(target.Addrs, advertised) ||
			slices.ContainsFunc(s.declared, declared)
	})
}

func (s *Set[P]) matching(match func(Saved) bool) (ids []protocol.ID) {
	for _, e := range s.Saved() {
		if match(e) {
			ids = append(ids, e.Peer)
		}
	}
	return ids
}
