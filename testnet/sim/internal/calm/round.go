package calm

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
)

// roundTime is how long a message takes.
const roundTime = time.Millisecond

// An input waits for its round, and is then handed to a node.
type input struct {
	to      int32
	kind    kind
	conn    overlay.ConnID
	message overlay.Message
}

type kind uint8

const (
	received kind = iota
	tick
	accepted // the far end has opened conn
	dialled  // this end has
	refused  // the dial that would have opened conn has failed
	closed
	foundNobody
)

// inputQueue holds the inputs under way.
type inputQueue struct {
	// queue is for the next round. The other slices are buffers to reuse.
	queue, sorted []input
	order         []uint64
	shards        []shard
}

func (q *inputQueue) send(in input) { q.queue = append(q.queue, in) }

// play delivers the queued inputs. What a node sends arrives in the next round, so within
// one no node affects another, and the outcome is the same on two cores as on one.
func (w *World) play() {
	shards := w.partition()
	w.worker.share(len(shards), func(i int) {
		for _, in := range shards[i].inputs {
			shards[i].deliver(in)
		}
	})
	for i := range shards {
		shards[i].merge()
	}
}

// partition sorts the queue by node, each node's in the order sent, and divides the nodes
// among shards. A large overlay is far too big for the cache, and this fetches a
// node once for all its inputs.
func (w *World) partition() []shard {
	const minInputs, maxShards = 4, 256
	w.order, w.sorted = w.order[:0], w.sorted[:0]
	for i, in := range w.queue {
		w.order = append(w.order, uint64(in.to)<<32|uint64(i))
	}
	slices.Sort(w.order)
	for _, key := range w.order {
		w.sorted = append(w.sorted, w.queue[uint32(key)])
	}
	w.queue = w.queue[:0]

	used := 0
	for rest := w.sorted; len(rest) > 0; used++ {
		count := min(len(rest), minInputs+len(w.sorted)/maxShards)
		for count < len(rest) && rest[count].to == rest[count-1].to {
			count++
		}
		if used == len(w.shards) {
			w.shards = append(w.shards, shard{world: w})
		}
		w.shards[used].inputs, rest = rest[:count], rest[count:]
	}
	return w.shards[:used]
}

// fireTimers adds the timers that are due to the queue. If the queue is empty, it
// first moves on to a round with a timer. It fails if that is later than limit.
func (w *World) fireTimers(limit time.Duration) bool {
	for w.now <= limit {
		until := w.now
		if len(w.queue) == 0 {
			until = limit
		}
		at, node, ok := w.timers.PopBy(until)
		if !ok {
			return len(w.queue) > 0
		}
		// A timer that has been replaced stays in the agenda, and is passed over.
		if m := &w.members[node]; m.node != nil && m.timer == at {
			m.timer, w.now = 0, max(w.now, (at+roundTime-1).Truncate(roundTime))
			w.send(input{to: node, kind: tick})
		}
	}
	return false
}
