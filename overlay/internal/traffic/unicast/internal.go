package unicast

import (
	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/protocol"
)

// Internal messages are the overlay's own. They travel as sends do, in a form that
// every release passes on unchanged: no new kind or field, which an older node would
// refuse or drop.
//
//   - The top bit of the number marks them. Applications do not choose numbers.
//   - Offsets and sizes count pieces and not bytes, since an older node refuses those
//     above frame.MaxMessage.
//   - The signature has a purpose of its own, so no node on the way can turn one kind of
//     message into the other, and an older target takes it for a forgery.
const internalBit = 1 << 63

const (
	// MaxInternal is the most bytes in an internal message: a message and a header.
	MaxInternal = frame.MaxMessage + 16<<10
	// maxInternals bounds the internal messages that wait or are under way.
	maxInternals = 1 << 14
	// startWindow bounds the cost of those under way, so that a burst does not overflow
	// the queues on its paths. One that has had to be sent again no longer counts, so
	// that targets which never answer do not hold up the rest.
	startWindow = 512 << 10
)

func isInternal(t frame.Ticket) bool { return t.Number&internalBit != 0 }

// units returns a length in bytes as the parcels of a message state it.
func units(t frame.Ticket, bytes int) int {
	if isInternal(t) {
		return (bytes + frame.PieceSize - 1) / frame.PieceSize
	}
	return bytes
}

// signedText returns what the origin of a message signs.
func signedText(t frame.Ticket, target protocol.ID, topic string, data []byte) []byte {
	if isInternal(t) {
		return frame.InternalText(t, target, data)
	}
	return frame.SendText(t, target, topic, data)
}

// InternalFull reports that no further internal message may be queued now.
func (u *Router) InternalFull() bool { return len(u.waiting)+u.internals >= maxInternals }

// PostInternal queues a message for the overlay of another node. It keeps data.
func (u *Router) PostInternal(to protocol.ID, data []byte) {
	u.waiting = append(u.waiting, &request{query: string(to), target: to, data: data, internal: true})
}

// StartWaiting starts the internal messages that there is room for.
func (u *Router) StartWaiting() {
	for len(u.waiting) > 0 && u.started < startWindow {
		r := u.waiting[0]
		u.waiting[0], u.waiting = nil, u.waiting[1:]
		// The floor keeps the parcels of small messages within an older node's queue.
		r.cost = max(min(len(r.data), frame.PieceSize), startWindow/64)
		u.started += r.cost
		u.internals++
		u.begin(r)
	}
}

// uncount frees a request's part of the start window.
func (u *Router) uncount(r *request) { u.started, r.cost = u.started-r.cost, 0 }
