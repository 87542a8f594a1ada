package broadcast

import (
	"time"

	"github.com/healnode/healnode/protocol"
)

// To announce, be subscribed to and only then push takes a round trip and a half at each
// hop. After a repair that would be most of a message's delay. So for a short while a link
// that a repair has made is pushed entries unasked, at the price of some copies. The peer
// subscribes to whichever link brings it new entries first, so the tree is in place by the
// time the pushing ends.

const (
	// expediteTime, in heartbeats, outlasts a repair's temporary links.
	expediteTime = 3
	// expediteBytes bounds what a link is pushed unasked. For more, a round trip matters
	// less than the copies do.
	expediteBytes = 256 << 10
)

// Expedite has a link pushed what its peer may lack, for the next few heartbeats.
func (b *Broadcaster) Expedite(id protocol.ID) {
	n, now := b.neighbor(id), b.timer.Now()
	already := b.expedites(n)
	if n.expediteUntil, n.expediteRoom = now+expediteTime*b.Heartbeat, expediteBytes; already {
		return
	}
	for _, s := range b.streams {
		if s.held.Len() > 0 {
			b.pushUnasked(s.flowOn(n), b.firstInDoubt(s))
		}
	}
}

func (b *Broadcaster) expedites(n *neighbor) bool {
	return n.expediteRoom > 0 && b.timer.Now() < n.expediteUntil
}

// A doubt says from which entry on the far side of a lost link may lack a stream.
type doubt struct {
	from  uint64
	until time.Duration
}

// noteLoss takes the loss of a link. If the stream went out over it, the last entries were
// still on their way to the peer or beyond it. If it came in, the peer's other neighbours
// have what this node has. To push them that again would fill a new connection's first
// flight, and hold what they do lack up by a round trip.
func (b *Broadcaster) noteLoss(s *stream, lost *neighbor) {
	now := b.timer.Now()
	if now < s.doubt.until {
		return
	}
	s.doubt = doubt{from: s.next(), until: now + 2*b.Heartbeat}
	if s.source != nil && s.source.to == lost {
		return
	}
	for s.doubt.from > s.first && s.at(s.doubt.from-1).acceptedAt >= now-b.Heartbeat*3/4 {
		s.doubt.from--
	}
}

// firstInDoubt returns the first entry that may have been lost with a link of late. It lets
// pushing start before the peer has told its position.
func (b *Broadcaster) firstInDoubt(s *stream) uint64 {
	if b.timer.Now() < s.doubt.until {
		return max(s.doubt.from, s.first)
	}
	return s.next()
}

// pushUnasked has a flow that is not subscribed pushed from the given entry on, if that is
// in the log and not too far back.
func (b *Broadcaster) pushUnasked(f *flow, from uint64) {
	s := f.stream
	if f.subscribed {
		return
	}
	if from < s.first || s.bytesFrom(from) > f.to.expediteRoom {
		from = s.next()
	}
	f.rewind(from)
	f.unaskedFrom = from
	b.queue(f)
}
