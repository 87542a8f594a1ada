package unicast

import (
	"maps"
	"time"

	"github.com/gammazero/deque"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
)

const (
	// maxRemembered bounds the messages that a history knows one by one, and the
	// origins for which it knows a floor.
	maxRemembered = 1 << 14
	// floorTime is the least time for which a floor is kept. It is far longer than a
	// sender tries, or than a node can hold a parcel and keep its links.
	floorTime = 10 * time.Minute
)

// A history keeps a message that is sent again from being delivered again. It knows
// the latest messages one by one. Of the earlier ones it keeps a floor for each origin:
// the highest number that it has forgotten. An unknown message at or below the floor is
// neither delivered nor acknowledged, so its sender hears that the outcome is unknown.
type history struct {
	known  map[frame.Ticket]bool
	order  deque.Deque[frame.Ticket]
	floors map[frame.Origin]floor
	// sweepAt is the earliest time at which a floor may have expired.
	sweepAt time.Duration
}

type floor struct {
	number   uint64
	raisedAt time.Duration
}

func (h *history) has(t frame.Ticket) bool { return h.known[t] }

func (h *history) mayHaveHad(t frame.Ticket) bool {
	f, ok := h.floors[t.Origin]
	return ok && t.Number&^internalBit <= f.number
}

// add notes a delivery. It reports false if there is no room, and the message must wait.
func (h *history) add(t frame.Ticket, now time.Duration) bool {
	if h.known == nil {
		h.known, h.floors = map[frame.Ticket]bool{}, map[frame.Origin]floor{}
	}
	if h.order.Len() == maxRemembered {
		oldest := h.order.Front()
		f, ok := h.floors[oldest.Origin]
		if !ok && !h.roomForFloor(now) {
			return false
		}
		h.floors[oldest.Origin] = floor{max(f.number, oldest.Number&^internalBit), now}
		delete(h.known, h.order.PopFront())
	}
	h.known[t] = true
	h.order.PushBack(t)
	return true
}

func (h *history) roomForFloor(now time.Duration) bool {
	if len(h.floors) == maxRemembered && now >= h.sweepAt {
		maps.DeleteFunc(h.floors, func(_ frame.Origin, f floor) bool { return now-f.raisedAt > floorTime })
		h.sweepAt = now + time.Second
	}
	return len(h.floors) < maxRemembered
}

func (h *history) size() int { return len(h.known) + h.order.Len() + len(h.floors) }
