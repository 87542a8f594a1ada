package traffic

import (
	"cmp"
	"slices"
	"time"

	"github.com/healnode/healnode/protocol"
)

// An ending is what remains of a quiet stream once a later process of its node has
// spoken. Every restart leaves one at every node, so it is kept small. Nothing depends
// on the process being gone: if there is more to hear or to tell, the stream is revived.
type ending struct {
	origin             origin
	next               uint64
	droppedAt, horizon time.Duration
}

// endings are sorted by origin.
type endings []ending

func (t endings) find(o origin) (index int, found bool) {
	return slices.BinarySearchFunc(t, o, func(en ending, o origin) int {
		return cmp.Or(cmp.Compare(en.origin.id, o.id), cmp.Compare(en.origin.boot, o.boot))
	})
}

// add lets the endings of one node share the bytes of its ID.
func (t *endings) add(en ending) {
	i, _ := t.find(en.origin)
	for _, beside := range (*t)[max(i-1, 0):min(i+1, len(*t))] {
		if beside.origin.id == en.origin.id {
			en.origin.id = beside.origin.id
		}
	}
	*t = slices.Insert(*t, i, en)
}

// retire turns the quiet streams of replaced processes into endings, and returns the
// others. Those keep their subscriptions, along which a next message goes at once.
func (e *Engine) retire(quiet []*stream) []*stream {
	if len(quiet) == 0 {
		return nil
	}
	lastSpoke := map[protocol.ID]time.Duration{}
	for _, s := range e.streams {
		if at, seen := lastSpoke[s.origin.id]; !seen || s.lastAcceptedAt() > at {
			lastSpoke[s.origin.id] = s.lastAcceptedAt()
		}
	}
	hasWork := func(f *flow) bool { return f.queued || f.newsworthy }
	return slices.DeleteFunc(quiet, func(s *stream) bool {
		if s.first == 1 || s.droppedAt == lastSpoke[s.origin.id] || slices.ContainsFunc(s.flows, hasWork) {
			return false
		}
		e.ended.add(ending{s.origin, s.first, s.droppedAt, s.horizon})
		e.remove(s)
		return true
	})
}

// revive turns the ending of o, if there is one, back into a stream.
func (e *Engine) revive(o origin) {
	i, found := e.ended.find(o)
	if !found {
		return
	}
	en := e.ended[i]
	e.ended = slices.Delete(e.ended, i, i+1)
	s := e.streamOf(o)
	s.first, s.droppedAt, s.horizon = en.next, en.droppedAt, en.horizon
	e.advanced(s) // a greeting under way would now pass it over
}

// forgetOldEndings keeps those that spoke last.
func (e *Engine) forgetOldEndings() {
	excess := len(e.ended) - e.keepQuiet
	if excess <= 0 {
		return
	}
	times := make([]time.Duration, len(e.ended))
	for i, en := range e.ended {
		times[i] = en.droppedAt
	}
	slices.Sort(times)
	until := times[excess-1]
	e.ended = slices.DeleteFunc(e.ended, func(en ending) bool { return en.droppedAt <= until })
	e.forgot(until)
}

// recallEndings puts the next endings of a greeting in the link's frame.
func (e *Engine) recallEndings(l *link, most int) {
	from, _ := e.ended.find(*l.untoldEnding)
	rest := e.ended[from:]
	if l.untoldEnding = nil; len(rest) > most {
		l.untoldEnding, rest = new(rest[most].origin), rest[:most]
	}
	for _, en := range rest {
		l.out().positions = append(l.out().positions, position{en.origin, en.next, en.next, e.env.Now() - en.droppedAt})
	}
}
