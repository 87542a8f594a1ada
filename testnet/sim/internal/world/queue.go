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

// queue yields events by time, and in the order pushed where times are equal.
// It is the simulator's inner loop, so the heap holds small keys with no
// pointers, and the events lie still in slots.
type queue struct {
	heap   []key
	slots  []event
	free   []int32
	pushed uint64
}

type key struct {
	at    time.Duration
	order uint64
	slot  int32
}

func (k key) before(other key) bool {
	return k.at < other.at || k.at == other.at && k.order < other.order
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
	i := len(q.heap)
	q.heap = append(q.heap, k)
	for ; i > 0 && k.before(q.heap[(i-1)/2]); i = (i - 1) / 2 {
		q.heap[i] = q.heap[(i-1)/2]
	}
	q.heap[i] = k
}

// popBy removes the first event, unless it is later than limit.
func (q *queue) popBy(limit time.Duration) (event, bool) {
	if len(q.heap) == 0 || q.heap[0].at > limit {
		return event{}, false
	}
	slot, size := q.heap[0].slot, len(q.heap)-1
	k, i := q.heap[size], 0
	for child := 1; child < size; child = 2*i + 1 {
		if child+1 < size && q.heap[child+1].before(q.heap[child]) {
			child++
		}
		if !q.heap[child].before(k) {
			break
		}
		q.heap[i], i = q.heap[child], child
	}
	q.heap[i] = k
	q.heap = q.heap[:size]

	e := q.slots[slot]
	q.slots[slot], q.free = event{}, append(q.free, slot)
	return e, true
}
