package traffic

import (
	"time"

	"github.com/gammazero/deque"
)

// A stream is what a node has of one origin's broadcasts.
type stream struct {
	origin origin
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

	// partial is the message whose pieces are arriving, or nil.
	partial *partial

	flows []*flow
	// source is the flow from which this node is subscribed, or nil.
	source *flow
	lag    *lag
}

type heldEntry struct {
	*entry
	previous   digest
	acceptedAt time.Duration
	// offset is the stream's bytes before this entry.
	offset int
}

type partial struct {
	topic string
	data  []byte
}

func (s *stream) next() uint64 { return s.first + uint64(s.held.Len()) }

// at returns the entry of that number, which must be in the log.
func (s *stream) at(number uint64) heldEntry { return s.held.At(int(number - s.first)) }

func (s *stream) lastAcceptedAt() time.Duration {
	if s.held.Len() == 0 {
		return s.droppedAt
	}
	return s.held.Back().acceptedAt
}

func (en *entry) cost() int { return len(en.data) + len(en.topic) + overhead }

// log holds the entries of every stream, within the limits in bytes and time.
type log struct {
	// arrivals lists them, oldest first.
	arrivals deque.Deque[arrival]
	logged   int
}

type arrival struct {
	stream *stream
	number uint64
	cost   int
	at     time.Duration
}

// appendEntry adds the next entry of s, delivers it, and passes it on.
func (e *Engine) appendEntry(s *stream, en *entry, previous digest, acceptedAt time.Duration) {
	if s.held.Len() == 0 && acceptedAt < min(s.horizon, e.env.Now()-e.LogTime) {
		// It is owed to nobody. Were it logged afresh, then under steady restarts each
		// newcomer would hand it to the next, and it would never expire.
		s.first, s.droppedAt = s.first+1, acceptedAt
		e.advanced(s)
		return
	}
	e.arrivals.PushBack(arrival{s, s.next(), en.cost(), e.env.Now()})
	s.held.PushBack(heldEntry{en, previous, acceptedAt, s.bytes})
	s.bytes += en.cost()
	e.logged += en.cost()

	if en.opens {
		s.partial = &partial{topic: en.topic}
	}
	switch p := s.partial; {
	case p == nil: // the rest of a message whose start was lost in a gap
	case acceptedAt < s.horizon && acceptedAt >= max(0, e.env.Now()-e.LogTime):
		e.dropPartial(s) // it may have been delivered and forgotten, or never
	case acceptedAt < s.horizon || len(p.data)+len(en.data) > MaxMessage:
		s.partial = nil
	case en.closes:
		s.partial = nil
		e.env.Deliver(s.origin.id, p.topic, append(p.data, en.data...), false)
	default:
		p.data = append(p.data, en.data...)
	}
	e.advanced(s)
	e.trimLog()
}

// skipTo gives up on the entries before p.first, which no neighbour has.
func (e *Engine) skipTo(s *stream, p position) {
	s.droppedAt = e.env.Now() - p.droppedAge
	if s.droppedAt >= s.horizon {
		e.env.Count("gap")
		e.env.Gap(s.origin.id, p.first-s.next())
	}
	s.first, s.held, s.partial = p.first, deque.Deque[heldEntry]{}, nil
	e.advanced(s)
}

func (e *Engine) trimLog() {
	for e.arrivals.Len() > 0 && (e.logged > e.LogBytes || e.due(e.arrivals.Front().at+e.LogTime)) {
		a := e.arrivals.PopFront()
		e.logged -= a.cost
		if s := a.stream; s.first == a.number && s.held.Len() > 0 {
			s.droppedAt = s.held.PopFront().acceptedAt
			s.first++
			if s.held.Len() == 0 {
				s.held = deque.Deque[heldEntry]{}
				e.dropPartial(s)
				s.shed()
			}
		}
	}
}

// dropPartial frees the pieces of a message that has stopped arriving, as when
// its origin died. If the rest comes after all, the loss must not be silent.
func (e *Engine) dropPartial(s *stream) {
	if s.partial != nil {
		s.partial = nil
		e.env.Count("gap")
		e.env.Gap(s.origin.id, 1)
	}
}

func (e *Engine) positionOf(s *stream) position {
	p := position{origin: s.origin, first: s.first, next: s.next()}
	if s.first > 1 {
		p.droppedAge = e.env.Now() - s.droppedAt
	}
	return p
}
