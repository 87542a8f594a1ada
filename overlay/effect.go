package overlay

import (
	"errors"
	"time"

	"github.com/healnode/healnode/protocol"
)

// Effect is something that a node wants done. The driver carries effects out
// in order, and never blocks on one.
type Effect interface{ isEffect() }

// Dial asks for a new connection. The driver answers with one Opened or one
// DialFailed, within Timing.Dial.
type Dial struct {
	Dial DialID
	Target
}

// Target says whom to dial.
type Target struct {
	// Peer is the only identity to accept. If empty, any will do.
	Peer protocol.ID
	// Addrs are multiaddrs without /p2p. Names in them are resolved at each dial.
	Addrs []string
}

// Send queues a message on a connection. If the connection is gone, the driver
// drops the message.
type Send struct {
	Conn    ConnID
	Message Message
}

// Close ends a connection.
type Close struct {
	Conn ConnID
	// Abort drops queued messages, and the transport's connection beneath, which
	// no longer works. Without it, queued messages are written first.
	Abort bool
}

// SetTimer asks for a Tick at the given time, in place of any earlier request.
type SetTimer struct{ At time.Duration }

// Search asks the driver to announce this node at the rendezvous, and then to
// look up who else has. The answer is Found. One runs at a time.
type Search struct{}

// Sample asks for up to Count other nodes, spread evenly over the overlay and
// in random order. The answer is Sampled. One runs at a time.
type Sample struct{ Count int }

// Save says that Node.State has changed, and should be stored soon.
type Save struct{}

// Emit publishes an event.
type Emit struct{ Event Event }

// Answer ends a request.
type Answer struct {
	Request RequestID
	// Hops are those of a Trace after this node, or the target of a Post.
	Hops []Hop
	Err  error
}

// Stop says that the node is done. Err is nil after a graceful leave.
type Stop struct{ Err error }

// ErrDuplicate stops a node whose identity another running process has.
var ErrDuplicate = errors.New("another running node has this identity")

func (Dial) isEffect()     {}
func (Send) isEffect()     {}
func (Close) isEffect()    {}
func (SetTimer) isEffect() {}
func (Search) isEffect()   {}
func (Sample) isEffect()   {}
func (Save) isEffect()     {}
func (Emit) isEffect()     {}
func (Answer) isEffect()   {}
func (Stop) isEffect()     {}
