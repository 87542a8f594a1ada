package overlay

import "github.com/healnode/healnode/protocol"

// This file has the inputs and effects with which a node gets to peers that it cannot
// dial. A node uses none of them unless Config.Relays is set.
//
// The node makes every choice, and the driver only carries it out. So a plain Dial never
// uses a relayed connection, and is never given the address of a circuit.

// MaxReservations is the most nodes for which one member relays. The driver's own limit
// must be no lower.
const MaxReservations = 128

// Reachability says whether other members can dial a node.
type Reachability string

// What a node knows of its reachability.
const (
	// Unknown: no member has tried to dial it back yet.
	Unknown Reachability = "unknown"
	// Public: every member that has tried got through.
	Public Reachability = "public"
	// Private: some member did not.
	Private Reachability = "private"
)

// Probe asks whether a new transport connection to the target can be made, whatever
// connections there are. The driver closes it at once, and neither end sees an Opened.
// The answer is one Probed, within Timing.Dial.
type Probe struct{ Target }

// Probed answers the Probe of Peer.
type Probed struct {
	Peer    protocol.ID
	Reached bool
}

// Reserve asks for a reservation at a relay, to which the node has a direct connection.
// The answer is Reserved, within Timing.Dial. The driver renews it until Unreserve.
type Reserve struct {
	Relay protocol.ID
	// Addrs are the relay's, for a driver that gives the reservation a connection of its own.
	Addrs []string
}

// Reserved answers Reserve. It comes again, with Held false, if the reservation is lost.
type Reserved struct {
	Relay protocol.ID
	Held  bool
}

// Unreserve ends the renewals of a reservation. Circuits that are open stay so.
type Unreserve struct{ Relay protocol.ID }

// DialVia asks for a connection to Peer through a circuit at Relay, which the driver
// dials if need be. It is answered as a Dial is. The node makes nothing of the reasons
// in a DialFailed, since a relay that refuses says nothing of those behind it.
type DialVia struct {
	Dial  DialID
	Peer  protocol.ID
	Relay Target
}

// Punch asks for a direct connection, by hole punching, to a peer to which the node
// has a relayed one. Only one end asks. It is answered as a Dial is.
type Punch struct {
	Dial DialID
	Peer protocol.ID
}

// RelayStatus is a node's part in relaying. None of it counts in its degree.
type RelayStatus struct {
	// Reservations are the relays at which this node holds one.
	Reservations []protocol.ID `json:"reservations"`
	// Clients are the nodes that hold one here.
	Clients []protocol.ID `json:"clients"`
	// Circuits counts the connections that this node carries. The daemon sets it.
	Circuits int `json:"circuits"`
	// Declined says that this node relays for nobody.
	Declined bool `json:"declined,omitempty"`
}

func (Probed) isInput()     {}
func (Reserved) isInput()   {}
func (Probe) isEffect()     {}
func (Reserve) isEffect()   {}
func (Unreserve) isEffect() {}
func (DialVia) isEffect()   {}
func (Punch) isEffect()     {}
