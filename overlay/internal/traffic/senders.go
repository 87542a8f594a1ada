package traffic

import (
	"cmp"
	"slices"
	"time"
)

// senders is the table of streams. One with entries in the log is always kept, so
// the log's size bounds those. Of the quiet ones, the latest are kept.
type senders struct {
	streams  []*stream
	byOrigin map[origin]*stream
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

func (e *Engine) streamOf(o origin) *stream {
	if s := e.byOrigin[o]; s != nil {
		return s
	}
	if e.added++; e.added > len(e.streams)/16 {
		e.sweep()
	}
	s := &stream{origin: o, first: 1, droppedAt: -never, horizon: e.horizon, addedAt: e.env.Now()}
	if e.byOrigin == nil {
		e.byOrigin = map[origin]*stream{}
	}
	e.streams, e.byOrigin[o] = append(e.streams, s), s
	return s
}

func (e *Engine) forgotten(s *stream) bool { return e.byOrigin[s.origin] != s }

// bygone reports that p tells of an unknown sender which fell quiet before some that
// this node has forgotten. To learn it would be to tell the neighbours, forget it, and
// hear of it from them again.
func (e *Engine) bygone(p position) bool {
	return e.horizon > 0 && p.first == p.next && e.env.Now()-p.droppedAge < e.horizon && e.byOrigin[p.origin] == nil
}

// sweep brings the streams with nothing in the log within their limits. No more can
// be on their way than would fit a log, unless a neighbour lies. A new one counts as on
// its way, or the answers to its subscription would bring it back, again and again.
func (e *Engine) sweep() {
	var quiet, awaited []*stream
	for _, s := range e.streams {
		switch {
		case s.held.Len() > 0 || s.origin == e.self():
		case s.lag == nil && e.env.Now()-s.addedAt > e.Silence:
			quiet = append(quiet, s)
		default:
			awaited = append(awaited, s)
		}
	}
	e.forgetAllBut(e.keepQuiet, e.retire(quiet))
	e.forgetOldEndings()
	e.forgetAllBut(e.LogBytes/overhead, awaited)
	e.streams, e.lagging, e.added = slices.DeleteFunc(e.streams, e.forgotten), slices.DeleteFunc(e.lagging, e.forgotten), 0
}

func (e *Engine) forgetAllBut(latest int, streams []*stream) {
	if len(streams) <= latest {
		return
	}
	slices.SortStableFunc(streams, func(a, b *stream) int { return cmp.Compare(b.droppedAt, a.droppedAt) })
	for _, s := range streams[latest:] {
		e.forgot(s.droppedAt)
		e.remove(s)
	}
}

// forgot moves the horizon past a message. Nodes differ a little on when one was accepted.
func (e *Engine) forgot(acceptedAt time.Duration) { e.horizon = max(e.horizon, acceptedAt+e.Silence) }

func (e *Engine) remove(s *stream) {
	for _, f := range s.flows {
		f.subscribed = false
	}
	s.flows, s.source = nil, nil
	delete(e.byOrigin, s.origin)
}
