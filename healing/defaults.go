package healing

import "github.com/healnode/healnode/protocol"

// Defaults is for a Healer to embed. It ignores what the node reports, and has no
// estate, places or repair under way. The Healer must still supply Dead, Receive
// and Links, which no protocol can do without.
type Defaults struct{}

// Returned does nothing.
func (Defaults) Returned([]protocol.ID) {}

// StandIn returns 0: no place stands for a dead edge.
func (Defaults) StandIn(protocol.ID) uint64 { return 0 }

// EdgeUp does nothing.
func (Defaults) EdgeUp(Edge) {}

// EdgeRemoved does nothing.
func (Defaults) EdgeRemoved(Edge) {}

// EdgeForgotten does nothing.
func (Defaults) EdgeForgotten(protocol.ID) {}

// Alive does nothing.
func (Defaults) Alive(protocol.Host) {}

// Unreachable does nothing.
func (Defaults) Unreachable(protocol.Host) {}

// WillChanged does nothing.
func (Defaults) WillChanged(protocol.Host) {}

// Met does nothing.
func (Defaults) Met(protocol.Host) {}

// Tick does nothing.
func (Defaults) Tick() {}

// Estate returns nil.
func (Defaults) Estate() Message { return nil }

// Settled returns true.
func (Defaults) Settled() bool { return true }

// Places returns an empty list, which status shows as [] and not as null.
func (Defaults) Places() []Place { return []Place{} }
