package broadcast

import (
	"cmp"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/protocol"
)

// An ending is what remains of a quiet stream once a later process of its node has
// spoken. Every restart leaves one at every node, so it is kept small. Nothing depends
// on the process being gone: if there is more to hear or to tell, the stream is revived.
type ending struct {
	origin             frame.Origin
	next               uint64
	droppedAt, horizon time.Duration
}

// endings are sorted by origin.
type endings []ending

func (t endings) find(o frame.Origin) (index int, found bool) {
	return slices.BinarySearchFunc(t, o, func(en ending, o frame.Origin) int {
		return cmp.Or(cmp.Compare(en.origin.ID, o.ID), cmp.Compare(en.origin.Boot, o.Boot))
	})
}

// add lets the endings of one node share the bytes of its ID.
func (t *endings) add(en ending) {
	i, _ := t.find(en.origin)
	for _, beside := range (*t)[max(i-1, 0):min(i+1, len(*t))] {
		if beside.origin.ID == en.origin.ID {
			en.origin.ID = beside.origin.ID
		}
	}
	*t = slices.Insert(*t, i, en)
}

// retire turns the quiet streams of replaced processes into endings, and returns the
// others. Those keep their subscriptions, along which a next message goes at once.
func (b *Broadcaster) retire(quiet []*stream) []*stream {
	if len(quiet) == 0 {
		return nil
	}
	lastSpoke := map[protocol.ID]time.Duration{}
	for _, s := range b.streams {
		if at, seen := lastSpoke[s.origin.ID]; !seen || s.lastAcceptedAt() > at {
			lastSpoke[s.origin.ID] = s.lastAcceptedAt()
		}
	}
	hasWork := func(f *flow) bool { return f.queued || f.newsworthy }
	return slices.DeleteFunc(quiet, func(s *stream) bool {
		if s.first == 1 || s.droppedAt == lastSpoke[s.origin.ID] || slices.ContainsFunc(s.flows, hasWork) {
			return false
		}
		b.ended.add(ending{s.origin, s.first, s.droppedAt, s.horizon})
		b.remove(s)
		return true
	})
}

// revive turns the ending of o, if there is one, back into a stream.
func (b *Broadcaster) revive(o frame.Origin) {
	i, found := b.ended.find(o)
	if !found {
		return
	}
	en := b.ended[i]
	b.ended = slices.Delete(b.ended, i, i+1)
	s := b.streamOf(o)
	s.first, s.droppedAt, s.horizon = en.next, en.droppedAt, en.horizon
	b.advanced(s) // a greeting under way would now pass it over
}

// forgetOldEndings keeps those that spoke last.
func (b *Broadcaster) forgetOldEndings() {
	excess := len(b.ended) - b.keepQuiet
	if excess <= 0 {
		return
	}
	times := make([]time.Duration, len(b.ended))
	for i, en := range b.ended {
		times[i] = en.droppedAt
	}
	slices.Sort(times)
	until := times[excess-1]
	b.ended = slices.DeleteFunc(b.ended, func(en ending) bool { return en.droppedAt <= until })
	b.forgot(until)
}

// recallEndings puts the next endings of a greeting in the link's frame.
func (b *Broadcaster) recallEndings(n *neighbor, most int) {
	from, _ := b.ended.find(*n.untoldEnding)
	rest := b.ended[from:]
	if n.untoldEnding = nil; len(rest) > most {
		n.untoldEnding, rest = new(rest[most].origin), rest[:most]
	}
	for _, en := range rest {
		p := frame.Position{Origin: en.origin, First: en.next, Next: en.next, DroppedAge: b.timer.Now() - en.droppedAt}
		n.Next().Positions = append(n.Next().Positions, p)
	}
}
