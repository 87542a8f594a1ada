package broadcast

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
)

// counts reports that the flow's peer is waited for: entries are kept for it, and its
// progress goes to the origin.
func (f *flow) counts() bool { return (f.subscribed || f.lingersUntil > 0) && !f.to.stalled }

// fed returns the progress of the nodes that this one feeds.
func (s *stream) fed() (p frame.Progress) {
	for _, f := range s.flows {
		if f.counts() {
			p.Include(f.below.Lowest)
			p.Include(f.below.Second)
		}
	}
	return p
}

func (s *stream) progress() frame.Progress {
	p := s.fed()
	p.Include(s.next())
	return p
}

// fedChanged follows a change in who counts for s, or in how far they are.
func (b *Broadcaster) fedChanged(s *stream) {
	if s.origin == b.Self {
		b.OnProgress(s.fed())
	}
	b.release(s)
	b.tell(s.source)
	// Much progress does not wait its turn, as the origin may be waiting for it.
	much, unreported := b.LogBytes/64, s.bytesFrom(s.reported)
	if s.source != nil && unreported > much && unreported-s.bytesFrom(s.progress().Lowest) > much {
		s.source.to.nextNews = 0
		s.source.to.Wake()
	}
}

// unsubscribe ends a neighbour's subscription. It counts for a while longer, until
// the origin has heard of it by way of its new source, or it has come back.
func (b *Broadcaster) unsubscribe(f *flow) {
	if f.subscribed {
		f.subscribed = false
		b.linger(f, b.Silence)
	}
}

// awaitSubscription counts a neighbour that is about to hear of a stream's latest entry as
// lacking it. It may subscribe, and until then the origin must not race ahead.
func (b *Broadcaster) awaitSubscription(f *flow) {
	if s := f.stream; s.held.Len() > 0 {
		f.sent, f.below = s.next()-1, frame.Progress{Lowest: s.next() - 1}
		b.linger(f, b.Silence/2)
	}
}

func (b *Broadcaster) linger(f *flow, d time.Duration) {
	if f.lingersUntil == 0 {
		b.lingering = append(b.lingering, f)
	}
	f.lingersUntil = b.timer.After(d)
}

func (b *Broadcaster) tickLingering() {
	b.lingering = slices.DeleteFunc(b.lingering, func(f *flow) bool {
		if !b.timer.Due(f.lingersUntil) {
			return false
		}
		if f.lingersUntil = 0; !b.forgotten(f.stream) {
			b.fedChanged(f.stream)
			f.stream.shed()
		}
		return true
	})
}

// noteStall leaves a neighbour that takes nothing out of all progress, and takes it back
// in when it moves again.
func (b *Broadcaster) noteStall(n *neighbor) {
	if n.stalled == n.Stalled() {
		return
	}
	if n.stalled = !n.stalled; n.stalled {
		b.env.Count("link-stalled")
	}
	for _, s := range b.streams {
		if f := s.findFlow(n); f != nil && f.subscribed {
			b.fedChanged(s)
		}
	}
}
