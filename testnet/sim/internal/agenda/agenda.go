package world

import (
	"time"

	"github.com/healnode/healnode/overlay"
)

// An event is an action, an arrival at end, or else the timer of process.
type event struct {
	at      time.Duration
	action  func()
	end     *end
	message overlay.Message
	process *process
}

// horizon parts the events that are due soon from the timers of idle nodes, so
// that the many of those do not slow the few of these down.
const horizon = 50 * time.Millisecond

// queue yields events by time, and in the order pushed where times are equal.
// It is the simulator's inner loop, so the heaps hold small keys with no
// pointers, and the events lie still in slots.
type queue struct {
	soon, later heap
	slots       []event
	free        []int32
	pushed      uint64
	// now is the time of the last event popped.
	now time.Duration
}

func (q *queue) push(e event) {
	q.pushed++
	k := key{at: e.at, order: q.pushed, slot: int32(len(q.slots))}
	if last := len(q.free) - 1; last >= 0 {
		k.slot, q.free = q.free[last], q.free[:last]
		q.slots[k.slot] = e
	} else {
		q.slots = append(q.slots, e)
	}
	if e.at-q.now > horizon {
		q.later.push(k)
	} else {
		q.soon.push(k)
	}
}

// popBy removes the first event, unless it is later than limit.
func (q *queue) popBy(limit time.Duration) (event, bool) {
	h := &q.soon
	if len(q.soon) == 0 || len(q.later) > 0 && q.later[0].before(q.soon[0]) {
		h = &q.later
	}
	if len(*h) == 0 || (*h)[0].at > limit {
		return event{}, false
	}
	slot := h.pop().slot
	e := q.slots[slot]
	q.slots[slot], q.free, q.now = event{}, append(q.free, slot), e.at
	return e, true
}

type key struct {
	at    time.Duration
	order uint64
	slot  int32
}

func (k key) before(other key) bool {
	return k.at < other.at || k.at == other.at && k.order < other.order
}

type heap []key

func (h *heap) push(k key) {
	keys, i := append(*h, k), len(*h)
	for ; i > 0 && k.before(keys[(i-1)/2]); i = (i - 1) / 2 {
		keys[i] = keys[(i-1)/2]
	}
	keys[i], *h = k, keys
}

func (h *heap) pop() key {
	keys := *h
	first, size := keys[0], len(keys)-1
	k, i := keys[size], 0
	for child := 1; child < size; child = 2*i + 1 {
		if child+1 < size && keys[child+1].before(keys[child]) {
			child++
		}
		if !keys[child].before(k) {
			break
		}
		keys[i], i = keys[child], child
	}
	keys[i], *h = k, keys[:size]
	return first
}
