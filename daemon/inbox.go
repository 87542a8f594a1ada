package daemon

import (
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
)

// inboxSize is how many inputs may wait for the loop. Beyond it, readers wait,
// and so slow their peers down.
const inboxSize = 64

// arrival is an input on its way to the loop. An Opened brings its pipe.
type arrival struct {
	input overlay.Input
	pipe  *transport.Pipe
}

// postArriving reports the bytes of an unfinished frame. It does not wait for a loop that
// is behind, since the next bytes will tell it.
func (n *Node) postArriving(conn overlay.ConnID) {
	select {
	case n.inbox <- arrival{input: overlay.Arriving{Conn: conn}}:
	default:
	}
}

// gather appends to batch what waits in the inbox now, and joins the messages of
// each connection where it can. So the further a node falls behind, the less each
// broadcast costs it and those that it feeds.
func gather(batch []arrival, inbox <-chan arrival) []arrival {
	for waiting := len(inbox); waiting > 0; waiting-- {
		a := <-inbox
		if later, ok := a.input.(overlay.Received); !ok || !joinLast(batch, later) {
			batch = append(batch, a)
		}
	}
	return batch
}

// joinLast adds a message to the last one from its connection, if it can.
func joinLast(batch []arrival, later overlay.Received) bool {
	for i := len(batch) - 1; i >= 0; i-- {
		if earlier, ok := batch[i].input.(overlay.Received); ok && earlier.Conn == later.Conn {
			joined, ok := overlay.Join(earlier.Message, later.Message)
			if ok {
				batch[i].input = overlay.Received{Conn: later.Conn, Message: joined}
			}
			return ok
		}
	}
	return false
}
