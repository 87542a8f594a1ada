package broadcast

import (
	"bytes"
	"time"

	"github.com/gammazero/deque"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
)

// A stream is what a node has of one origin's broadcasts.
type stream struct {
	origin frame.Origin
	// held are the entries from number first on that are still in the log.
	first uint64
	held  deque.Deque[heldEntry]
	// droppedAt is when the entry before first was accepted. Like every time of
	// acceptance it is on this process's clock, and negative if before its start.
	droppedAt time.Duration
	// horizon is the table's when the stream came into it. What is older is not
	// delivered, but still kept and passed on, as this may be the only way through.
	horizon time.Duration
	addedAt time.Duration
	// bytes is the cost of all entries ever appended.
	bytes int
	// advancedAt is when the last entry came.
	advancedAt time.Duration
	// The held entries before expiredBefore have passed the log's limits. keeping says
	// that the stream is in the log's list of those that have such entries.
	expiredBefore uint64
	keeping       bool

	// partial is the message whose pieces are arriving, or nil.
	partial *partial

	flows []*flow
	// source is the flow from which this node is subscribed, or nil.
	source *flow
	// former is the source that this node last left for one that was further ahead, or nil.
	former *flow
	lag    *lag
	doubt  doubt
	// askedFrom is where the last hole began, which is asked for only once.
	askedFrom uint64
	// reported is the lowest position that the source was last told of.
	reported uint64
}

type heldEntry struct {
	*frame.Entry
	previous   frame.Digest
	acceptedAt time.Duration
	// offset is the stream's bytes before this entry.
	offset int
}

type partial struct {
	// first is the number of the entry that opens the message.
	first  uint64
	topic  string
	pieces [][]byte
	size   int
}

func (s *stream) next() uint64 { return s.first + uint64(s.held.Len()) }

// at returns the entry of that number, which must be in the log.
func (s *stream) at(number uint64) heldEntry { return s.held.At(int(number - s.first)) }

// bytesFrom returns the cost of the entries from that number on, as far as the log has them.
func (s *stream) bytesFrom(number uint64) int {
	if number = max(number, s.first); number >= s.next() {
		return 0
	}
	return s.bytes - s.at(number).offset
}

func (s *stream) lastAcceptedAt() time.Duration {
	if s.held.Len() == 0 {
		return s.droppedAt
	}
	return s.held.Back().acceptedAt
}

// appendEntry adds the next entry of s, delivers it, and passes it on.
func (b *Broadcaster) appendEntry(s *stream, en *frame.Entry, previous frame.Digest, acceptedAt time.Duration) {
	if s.held.Len() == 0 && acceptedAt < min(s.horizon, b.timer.Now()-b.LogTime) {
		// It is owed to nobody. Were it logged afresh, then under steady restarts each
		// newcomer would hand it to the next, and it would never expire.
		s.first, s.droppedAt = s.first+1, acceptedAt
		b.advanced(s)
		return
	}
	number := s.next()
	b.arrivals.PushBack(arrival{s, number, en.Cost(), b.timer.Now()})
	s.held.PushBack(heldEntry{en, previous, acceptedAt, s.bytes})
	s.bytes += en.Cost()
	b.logged += en.Cost()

	if en.Opens {
		s.partial = &partial{first: number, topic: en.Topic}
	}
	switch p := s.partial; {
	case p == nil: // the rest of a message whose start was lost in a gap
	case acceptedAt < s.horizon && acceptedAt >= max(0, b.timer.Now()-b.LogTime):
		b.dropPartial(s) // it may have been delivered and forgotten, or never
	case acceptedAt < s.horizon || p.size+len(en.Data) > frame.MaxMessage:
		s.partial = nil
	case en.Closes:
		s.partial = nil
		b.env.Deliver(s.origin.ID, p.topic, bytes.Join(append(p.pieces, en.Data), nil), false)
		b.release(s)
	case len(en.Data) > 0:
		p.pieces, p.size = append(p.pieces, en.Data), p.size+len(en.Data)
	}
	b.advanced(s)
	b.trimLog()
}

// skipTo gives up on the entries before p.First, which no neighbour has.
func (b *Broadcaster) skipTo(s *stream, p frame.Position) {
	s.droppedAt = b.timer.Now() - p.DroppedAge
	if s.droppedAt >= s.horizon {
		b.env.Count("gap")
		b.env.Gap(s.origin.ID, p.First-s.next())
	}
	b.kept -= s.bytesFrom(s.first) - s.bytesFrom(s.expiredBefore)
	s.first, s.held, s.partial = p.First, deque.Deque[heldEntry]{}, nil
	b.advanced(s)
}

// dropPartial frees the pieces of a message that has stopped arriving, as when
// its origin died. If the rest comes after all, the loss must not be silent.
func (b *Broadcaster) dropPartial(s *stream) {
	if s.partial != nil {
		s.partial = nil
		b.env.Count("gap")
		b.env.Gap(s.origin.ID, 1)
	}
}

func (b *Broadcaster) positionOf(s *stream) frame.Position {
	p := frame.Position{Origin: s.origin, First: s.first, Next: s.next()}
	if s.first > 1 {
		p.DroppedAge = b.timer.Now() - s.droppedAt
	}
	return p
}
