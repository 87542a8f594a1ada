package overlay

import "github.com/healnode/healnode/protocol"

// Input is something that happened to a node. The driver passes each to
// Node.Handle.
type Input interface{ isInput() }

// ConnID names a connection: a reliable, ordered, two-way stream to one
// authenticated peer. The driver picks IDs, never 0 and never twice.
type ConnID uint64

// DialID names one Dial effect. It is never 0.
type DialID uint64

// Tick is the answer to SetTimer, and the first input of a new node.
type Tick struct{}

// Opened reports a new connection. No other input about it comes before.
type Opened struct {
	Conn ConnID
	Peer protocol.ID
	// Dial is the dial that made the connection, or 0 if the peer opened it.
	Dial DialID
	// Via is the relay that carries the connection, at either end. It is empty for a
	// direct one.
	Via protocol.ID
}

// DialFailed reports a dial that made no connection.
type DialFailed struct {
	Dial DialID
	// Refused says that the peer is surely not there: every address refused the
	// connection or answered with another identity. A timeout is not a refusal.
	Refused bool
	// MayBeFirewall qualifies Refused: a refusal came from another host, where a
	// firewall that rejects gives the same sign as a port at which nothing listens.
	MayBeFirewall bool
	// Self says that every address led to this node itself.
	Self bool
	// Copy says that an address led to another process with this node's identity.
	Copy bool
}

// Received carries one message from a connection.
type Received struct {
	Conn    ConnID
	Message Message
}

// Arriving reports that bytes have come on a connection, but no whole message yet. It
// counts as a sign of life. A driver need not report it more than a few times a heartbeat.
type Arriving struct{ Conn ConnID }

// Closed reports that a connection ended, for whatever reason: end of stream,
// reset, a malformed frame or a full send queue. It is harmless after Close.
type Closed struct {
	Conn ConnID
	// Reset says that the peer's host did not end it in good order, so the cause may
	// lie on the way there.
	Reset bool
}

// Found is the one answer to each Search, also to one that failed.
type Found struct{ Hosts []protocol.Host }

// Sampled is the one answer to each Sample, also to one that failed.
type Sampled struct{ Hosts []protocol.Host }

// Addressed gives the addresses that the node should advertise now, best first. If
// none of the former is left, the node replaces its connections.
type Addressed struct{ Addrs []string }

// RequestID names an input that has a Request field. Each gets one Answer.
type RequestID uint64

// Broadcast asks to send a message to every node. It is answered at once, and
// the node keeps Data.
type Broadcast struct {
	Request RequestID
	Topic   string
	Data    []byte
}

// Post asks to send a message to the node whose peer ID or name is To. It is
// answered once that node has acknowledged it, and the node keeps Data.
type Post struct {
	Request   RequestID
	To, Topic string
	Data      []byte
}

// Trace asks for a path to the node whose peer ID or name is To.
type Trace struct {
	Request RequestID
	To      string
}

// AddPeer adds a base edge, as one more entry in Config.Peers would.
type AddPeer struct{ Target Target }

// RemovePeer asks to remove the base edge to the node whose peer ID or name is
// Peer or, if that is empty, to the node at Target. It is refused if no other
// path leads there. Both ends then stop declaring the edge until they restart.
type RemovePeer struct {
	Request RequestID
	Peer    string
	Target  Target
}

// Leave starts a graceful exit, which ends in a Stop effect.
type Leave struct {
	// Retire also does as the input Retire would, once the node is gone.
	Retire bool
}

// SetTags replaces the node's tags. It is answered at once.
type SetTags struct {
	Request RequestID
	Tags    map[string]string
}

func (Tick) isInput()       {}
func (Opened) isInput()     {}
func (DialFailed) isInput() {}
func (Received) isInput()   {}
func (Arriving) isInput()   {}
func (Closed) isInput()     {}
func (Found) isInput()      {}
func (Sampled) isInput()    {}
func (Addressed) isInput()  {}
func (Broadcast) isInput()  {}
func (Post) isInput()       {}
func (Trace) isInput()      {}
func (AddPeer) isInput()    {}
func (RemovePeer) isInput() {}
func (SetTags) isInput()    {}
func (Leave) isInput()      {}
