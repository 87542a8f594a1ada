package broadcast

import (
	"cmp"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/timer"
)

// senders is the table of streams. One with entries in the log is always kept, so
// the log's size bounds those. Of the quiet ones, the latest are kept.
type senders struct {
	streams  []*stream
	byOrigin map[frame.Origin]*stream
	// ended holds no origin that has a stream.
	ended endings
	// lagging are the streams in which some neighbour is ahead.
	lagging []*stream
	// keepQuiet is maxQuiet, except in tests.
	keepQuiet int
	// added counts the streams since the last sweep.
	added int
	// horizon is the time before which a sender that is not in the table is none of
	// this node's business: its start, or the last message of any that it forgot.
	horizon time.Duration
}

func (b *Broadcaster) streamOf(o frame.Origin) *stream {
	if s := b.byOrigin[o]; s != nil {
		return s
	}
	if b.added++; b.added > len(b.streams)/16 {
		b.sweep()
	}
	s := &stream{origin: o, first: 1, droppedAt: -timer.Never, horizon: b.horizon, addedAt: b.timer.Now()}
	if b.byOrigin == nil {
		b.byOrigin = map[frame.Origin]*stream{}
	}
	b.streams, b.byOrigin[o] = append(b.streams, s), s
	return s
}

func (b *Broadcaster) forgotten(s *stream) bool { return b.byOrigin[s.origin] != s }

// bygone reports that p tells of an unknown sender which fell quiet before some that
// this node has forgotten. To learn it would be to tell the neighbours, forget it, and
// hear of it from them again.
func (b *Broadcaster) bygone(p frame.Position) bool {
	return b.horizon > 0 && p.First == p.Next && b.timer.Now()-p.DroppedAge < b.horizon && b.byOrigin[p.Origin] == nil
}

// sweep brings the streams with nothing in the log within their limits. No more can
// be on their way than would fit a log, unless a neighbour lies. A new one counts as on
// its way, or the answers to its subscription would bring it back, again and again.
func (b *Broadcaster) sweep() {
	var quiet, awaited []*stream
	for _, s := range b.streams {
		switch {
		case s.held.Len() > 0 || s.origin == b.Self:
		case s.lag == nil && b.timer.Now()-s.addedAt > b.Silence:
			quiet = append(quiet, s)
		default:
			awaited = append(awaited, s)
		}
	}
	b.forgetAllBut(b.keepQuiet, b.retire(quiet))
	b.forgetOldEndings()
	b.forgetAllBut(b.LogBytes/frame.Overhead, awaited)
	b.streams, b.lagging, b.added = slices.DeleteFunc(b.streams, b.forgotten), slices.DeleteFunc(b.lagging, b.forgotten), 0
}

func (b *Broadcaster) forgetAllBut(latest int, streams []*stream) {
	if len(streams) <= latest {
		return
	}
	slices.SortStableFunc(streams, func(a, b *stream) int { return cmp.Compare(b.droppedAt, a.droppedAt) })
	for _, s := range streams[latest:] {
		b.forgot(s.droppedAt)
		b.remove(s)
	}
}

// forgot moves the horizon past a message. Nodes differ a little on when one was accepted.
func (b *Broadcaster) forgot(acceptedAt time.Duration) {
	b.horizon = max(b.horizon, acceptedAt+b.Silence)
}

func (b *Broadcaster) remove(s *stream) {
	for _, f := range s.flows {
		f.subscribed, f.unaskedFrom = false, 0
	}
	s.flows, s.source = nil, nil
	delete(b.byOrigin, s.origin)
}
