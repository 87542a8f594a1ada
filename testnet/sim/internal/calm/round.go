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
	// mail is for the next round. spare and order are kept for their memory.
	mail, spare []letter
	order       []uint64
}

func (p *post) send(l letter) { p.mail = append(p.mail, l) }

// collect yields this round's letters node by node, each node's in the order sent.
// A large overlay is far too big for the cache, and this fetches a node once for
// all its letters. What is sent meanwhile is for the next round.
func (p *post) collect(yield func(letter) bool) {
	letters := p.mail
	p.mail, p.order = p.spare, p.order[:0]
	for i, l := range letters {
		p.order = append(p.order, uint64(l.to)<<32|uint64(i))
	}
	slices.Sort(p.order)
	for _, key := range p.order {
		if !yield(letters[uint32(key)]) {
			break
		}
	}
	clear(letters)
	p.spare = letters[:0]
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
