// Package healing is the contract between a node and its healing protocol.
//
// The node finds out who is dead, carries messages and keeps wills current. A
// Healer decides one thing: which healing links the node should have. Like the
// node it is a pure state machine, with no goroutine, clock or I/O of its own.
package healing

import (
	"math/rand/v2"
	"time"

	"github.com/healnode/healnode/protocol"
)

// Protocol is one way to heal.
type Protocol struct {
	// Name is the value of --protocol. Only nodes that agree on it link.
	Name string
	// New returns the Healer of a new incarnation.
	New func(Env, Settings) Healer
	// Decode reverses Message.Marshal, and refuses what breaks a limit. An error
	// closes the link. So for a kind of message from a later release, Decode should
	// return a Message that the Healer ignores and that marshals to the same bytes.
	Decode func([]byte) (Message, error)
}

// Settings are the user's choices that concern a Healer.
type Settings struct {
	// MaxTrees is the most places that a node holds once settled.
	MaxTrees int
	// Backup is how long to leave a repair to the node whose turn it is.
	Backup time.Duration
	// Patience is how long a repair may show no progress before it starts over.
	Patience time.Duration
}

// Message is something that one Healer tells another. It must not change once
// it has been handed to the node.
type Message interface {
	Marshal() []byte
	// String describes the message in a line of a trace.
	String() string
}

// Healer is one incarnation's part in a healing protocol. The node calls its
// methods one at a time, and never from within a call to Env. Embed Defaults to
// leave out the methods that a protocol has no use for.
type Healer interface {
	// Returned is called first, if the node had base edges in an earlier
	// incarnation. Each is dead until EdgeUp.
	Returned(peers []protocol.ID)
	// StandIn returns the number of the place that stands for the dead base edge
	// to peer, or 0. The far end's Healer gets it in Edge.StandIn.
	StandIn(peer protocol.ID) uint64
	// EdgeUp reports a base edge that is established, or established again.
	EdgeUp(Edge)
	// EdgeRemoved reports a live base edge that an operator has taken out of the
	// base graph. Each end hears of it, one a little later than the other.
	EdgeRemoved(Edge)
	// EdgeForgotten reports a dead base edge that will not be redialled.
	EdgeForgotten(peer protocol.ID)

	// Dead delivers a verdict.
	Dead(Death)
	// Alive answers Env.Check for a host that is not dead.
	Alive(protocol.Host)
	// Unreachable reports that messages to a host were lost, with no verdict.
	Unreachable(protocol.Host)
	// WillChanged reports a new version of a linked host's will.
	WillChanged(protocol.Host)
	// Met reports a host found at the rendezvous, which seeks too.
	Met(protocol.Host)
	// Receive delivers a message from the Healer of another host.
	Receive(from protocol.Host, m Message)
	// Tick is called at the time given to Env.WakeAt, and at other times too.
	Tick()

	// Links returns the hosts to which this one wants healing links.
	Links() []protocol.Host
	// Estate returns the Healer's part of this host's will, or nil. It returns
	// the same pointer for as long as nothing in it has changed.
	Estate() Message
	// Settled reports that the Healer has no repair under way.
	Settled() bool
	// Places describes the Healer's state to an operator.
	Places() []Place
}

// Env is what a Healer sees of its node, and all that it can ask for.
type Env interface {
	// Self returns the host on which the Healer runs.
	Self() protocol.Host
	// Now returns monotonic time, less any that the node spent stalled.
	Now() time.Duration
	// Rand returns the node's seeded source of jitter.
	Rand() *rand.Rand
	// NewNumber returns a number that no ref of this host has had.
	NewNumber() uint64
	// IsDead reports whether this node has a verdict on host.
	IsDead(protocol.Host) bool
	// WillOf returns the will of a linked host, or nil. It is for the moment
	// only: the node changes it in place.
	WillOf(protocol.Host) *Will

	// Send sends m to another host, dialling it if need be.
	Send(to protocol.Host, m Message)
	// Check asks for Healer.Alive or Healer.Dead about a linked host. A host
	// already held dead is told so, in case it is not.
	Check(protocol.Host)
	// WakeAt asks for a Tick. Each Tick clears earlier requests.
	WakeAt(time.Duration)
	// Changed says that Links or Estate may have changed.
	Changed()
	// Amended says that Estate has changed in a way that no other host waits for.
	// While the Healer is not settled, the node may hold that back for a moment.
	Amended()
	// Seek starts afresh, or ends, a search for other hosts that seek.
	Seek(on bool)
	// Count notes that the named rule fired.
	Count(rule string)
}

// Edge is a live base edge, as one of its ends sees it.
type Edge struct {
	// Number names this host's end.
	Number uint64
	// Peer is the host at the far end.
	Peer protocol.Host
	// StandIn is the number of Peer's place that stood for the edge, or 0.
	StandIn uint64
}

// Death is a verdict on a host.
type Death struct {
	Host protocol.Host
	// Edge is the number of this host's end of the base edge to Host, or 0.
	Edge uint64
	// Will is the last will received from Host, or nil. The Healer may keep it.
	Will *Will
}

// Place describes a node's seat in a repair tree.
type Place struct {
	Number uint64 `json:"number"`
	// State is "clean", "unconfirmed", "dirty" or "in-wave".
	State  string `json:"state"`
	Height int    `json:"height"`
	Top    bool   `json:"top"`
	Open   bool   `json:"open"`
	// Links are the nodes that hold its parent and children.
	Links []protocol.ID `json:"links"`
	// Parent and Children say exactly where in its tree the place sits. The left
	// child comes first.
	Parent   *Seat  `json:"parent,omitempty"`
	Children []Seat `json:"children,omitempty"`
	// StandsFor are the far ends of the dead base edges that the place stands for,
	// less any that are forgotten.
	StandsFor []protocol.ID `json:"stands_for,omitempty"`
}

// Seat names a vertex of a repair tree: a node's place, or with Number 0 the node
// itself, as at the leaves of the Forgiving Tree.
type Seat struct {
	ID     protocol.ID `json:"id"`
	Number uint64      `json:"number"`
}
