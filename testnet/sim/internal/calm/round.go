package calm

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
)

// roundTime is how long a message takes.
const roundTime = time.Millisecond

// A letter is an input that waits for its round.
type letter struct {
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

// post holds the letters under way.
type post struct {
	// mail is for the next round. The rest is kept for its memory.
	mail, sorted []letter
	order        []uint64
	desks        []desk
}

func (p *post) send(l letter) { p.mail = append(p.mail, l) }

// play delivers the mail. What a node sends arrives in the next round, so within
// one no node affects another, and the outcome is the same on two cores as on one.
func (w *World) play() {
	desks := w.deal()
	w.partner.share(len(desks), func(i int) {
		for _, l := range desks[i].letters {
			desks[i].deliver(l)
		}
	})
	for i := range desks {
		desks[i].handIn()
	}
}

// deal sorts the mail by node, each node's in the order sent, and divides the nodes
// among desks. A large overlay is far too big for the cache, and this fetches a
// node once for all its letters.
func (w *World) deal() []desk {
	const leastLetters, mostDesks = 4, 256
	w.order, w.sorted = w.order[:0], w.sorted[:0]
	for i, l := range w.mail {
		w.order = append(w.order, uint64(l.to)<<32|uint64(i))
	}
	slices.Sort(w.order)
	for _, key := range w.order {
		w.sorted = append(w.sorted, w.mail[uint32(key)])
	}
	w.mail = w.mail[:0]

	used := 0
	for rest := w.sorted; len(rest) > 0; used++ {
		count := min(len(rest), leastLetters+len(w.sorted)/mostDesks)
		for count < len(rest) && rest[count].to == rest[count-1].to {
			count++
		}
		if used == len(w.desks) {
			w.desks = append(w.desks, desk{world: w})
		}
		w.desks[used].letters, rest = rest[:count], rest[count:]
	}
	return w.desks[:used]
}

// ringTimers adds the timers that are due to the mail. If there is no mail, it
// first moves on to a round with a timer. It fails if that is later than limit.
func (w *World) ringTimers(limit time.Duration) bool {
	for w.now <= limit {
		until := w.now
		if len(w.mail) == 0 {
			until = limit
		}
		at, node, ok := w.timers.PopBy(until)
		if !ok {
			return len(w.mail) > 0
		}
		// A timer that has been replaced stays in the agenda, and is passed over.
		if m := &w.members[node]; m.node != nil && m.timer == at {
			m.timer, w.now = 0, max(w.now, (at+roundTime-1).Truncate(roundTime))
			w.send(letter{to: node, kind: tick})
		}
	}
	return false
}
