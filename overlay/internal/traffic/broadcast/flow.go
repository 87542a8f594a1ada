package broadcast

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
)

// A flow is one stream on one link. Streams outlive their origins, so a stream
// with nothing in the log keeps only the flows that matter. One that is missing
// stands for a peer that is not ahead, and neither feeds this node nor is fed by it.
type flow struct {
	stream *stream
	to     *neighbor
	// theirs is the peer's position, as last told.
	theirs frame.Position
	toldAt time.Duration

	// subscribed says that the peer has this node as its source. It has then been
	// sent what is before sent, and has reported below.
	subscribed bool
	sent       uint64
	below      frame.Progress
	// lingersUntil, if set, is when a peer that is not subscribed stops counting as if it were.
	lingersUntil time.Duration
	// earlier and latest are two of the runs that were pushed: the last, and one that was
	// under way then.
	earlier, latest pushed
	// unaskedFrom is the first entry that was pushed with no subscription, or 0.
	unaskedFrom uint64

	// queued and newsworthy say that the flow is in its link's pushing and news.
	queued, newsworthy bool
}

// pushed is where a run began, and which of its link's loads it went in. It is zero for none.
type pushed struct{ start, load uint64 }

// notePush records a run that is about to be sent.
func (f *flow) notePush(start uint64) {
	if start != f.sent {
		f.earlier, f.latest = pushed{}, pushed{}
	}
	if !f.to.UnderWay(f.earlier.load) {
		f.earlier = f.latest
	}
	f.latest = pushed{start, f.to.Load()}
}

// underWay reports that the entries from that number up to sent are on their way to the peer.
func (f *flow) underWay(number uint64) bool {
	covers := func(p pushed) bool { return p.start <= number && f.to.UnderWay(p.load) }
	return number <= f.sent && (covers(f.earlier) || covers(f.latest))
}

// rewind has pushing go on from another entry.
func (f *flow) rewind(number uint64) { f.sent, f.earlier, f.latest = number, pushed{}, pushed{} }

func (s *stream) findFlow(n *neighbor) *flow {
	for _, f := range s.flows {
		if f.to == n {
			return f
		}
	}
	return nil
}

// flowOn returns the flow of s on n, which it makes if need be.
func (s *stream) flowOn(n *neighbor) *flow {
	f := s.findFlow(n)
	if f == nil {
		f = &flow{stream: s, to: n}
		s.flows = append(s.flows, f)
	}
	return f
}

// shed drops the flows that a stream with nothing in the log can do without.
func (s *stream) shed() {
	if s.held.Len() > 0 {
		return
	}
	s.flows = slices.DeleteFunc(s.flows, func(f *flow) bool {
		return f != s.source && !f.subscribed && f.lingersUntil == 0 && !f.newsworthy && f.theirs.Next <= s.next()
	})
	if len(s.flows) <= cap(s.flows)/4 {
		s.flows = append([]*flow(nil), s.flows...)
	}
}

func (b *Broadcaster) detach(s *stream, n *neighbor) {
	s.flows = slices.DeleteFunc(s.flows, func(f *flow) bool { return f.to == n })
	if s.source != nil && s.source.to == n {
		s.source = nil
	}
	if s.former != nil && s.former.to == n {
		s.former = nil
	}
	b.catchUp(s)
	b.fedChanged(s)
}
