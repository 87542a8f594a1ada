package broadcast

import (
	"slices"
	"time"

	"github.com/gammazero/deque"
)

// keepLimit, in units of LogBytes, bounds the entries that are kept beyond the log's limits.
const keepLimit = 2

// log holds the entries of every stream, within the limits in bytes and time. An entry
// that has passed a limit is expired, but it is kept for as long as a neighbour that is
// making progress needs it.
type log struct {
	// arrivals lists the entries that have not expired, oldest first.
	arrivals deque.Deque[arrival]
	// logged is their cost, and kept that of the expired ones.
	logged, kept int
	// keeping are the streams that may have expired entries.
	keeping []*stream
}

type arrival struct {
	stream *stream
	number uint64
	cost   int
	at     time.Duration
}

func (b *Broadcaster) trimLog() {
	for b.arrivals.Len() > 0 && (b.logged > b.LogBytes || b.timer.Due(b.arrivals.Front().at+b.LogTime)) {
		a := b.arrivals.PopFront()
		b.logged -= a.cost
		if s := a.stream; a.number >= s.first {
			s.expiredBefore, b.kept = a.number+1, b.kept+a.cost
			if b.release(s); s.first < s.expiredBefore && !s.keeping {
				s.keeping, b.keeping = true, append(b.keeping, s)
			}
		}
	}
}

// release drops the expired entries of s that are not needed, or for which there is no room.
func (b *Broadcaster) release(s *stream) {
	if s.first >= s.expiredBefore {
		return
	}
	for needed := b.firstNeeded(s); s.first < s.expiredBefore && (s.first < needed || b.kept > keepLimit*b.LogBytes); s.first++ {
		dropped := s.held.PopFront()
		s.droppedAt, b.kept = dropped.acceptedAt, b.kept-dropped.Cost()
	}
	if s.held.Len() == 0 {
		s.held = deque.Deque[heldEntry]{}
		b.dropPartial(s)
		s.shed()
	}
}

// firstNeeded returns the first entry of s that must not be dropped.
func (b *Broadcaster) firstNeeded(s *stream) uint64 {
	needed := s.next()
	if s.partial != nil && !b.timer.Due(s.advancedAt+b.LogTime) {
		needed = s.partial.first // a quicker sender must not displace a message that is arriving
	}
	for _, f := range s.flows {
		if !f.counts() {
			continue
		}
		if needed = min(needed, f.sent); s.origin == b.Self && f.below.Lowest > 0 {
			needed = min(needed, f.below.Lowest) // or the sender could not tell how far ahead it is
		}
	}
	return needed
}

func (b *Broadcaster) tickLog() {
	b.trimLog()
	b.keeping = slices.DeleteFunc(b.keeping, func(s *stream) bool {
		b.release(s)
		s.keeping = s.first < s.expiredBefore
		return !s.keeping
	})
}
