// Package agenda is the queue of what is yet to happen in a simulation.
package agenda

import "time"

// Horizon parts the events that are due soon from the timers of idle nodes, so
// that the many of those do not slow the few of these down.
const Horizon = 50 * time.Millisecond

// Agenda yields events by time, and in the order pushed where times are equal.
// It is the simulator's inner loop, so the heaps hold small keys with no
// pointers, and the events lie still in slots. The zero Agenda is empty.
type Agenda[Event any] struct {
	soon, later heap
	slots       []Event
	free        []int32
	pushed      uint64
	// now is the time of the last event popped.
	now time.Duration
}

// Push plans an event.
func (a *Agenda[Event]) Push(at time.Duration, e Event) {
	a.pushed++
	k := key{at: at, order: a.pushed, slot: int32(len(a.slots))}
	if last := len(a.free) - 1; last >= 0 {
		k.slot, a.free = a.free[last], a.free[:last]
		a.slots[k.slot] = e
	} else {
		a.slots = append(a.slots, e)
	}
	if at-a.now > Horizon {
		a.later.push(k)
	} else {
		a.soon.push(k)
	}
}

// PopBy removes the first event, unless it is later than limit.
func (a *Agenda[Event]) PopBy(limit time.Duration) (at time.Duration, e Event, ok bool) {
	h := &a.soon
	if len(a.soon) == 0 || len(a.later) > 0 && a.later[0].before(a.soon[0]) {
		h = &a.later
	}
	if len(*h) == 0 || (*h)[0].at > limit {
		return 0, e, false
	}
	k := h.pop()
	e, a.slots[k.slot] = a.slots[k.slot], e
	a.free, a.now = append(a.free, k.slot), k.at
	return k.at, e, true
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
