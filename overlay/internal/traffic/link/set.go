package link

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/timer"
	"github.com/healnode/healnode/protocol"
)

// Wire carries frames to neighbours.
type Wire interface {
	Send(to protocol.ID, f *frame.Frame)
}

// Source is what a flush takes from.
type Source interface {
	// Announce adds to the link's next frame the small things that were put off.
	Announce(l *Link)
	// Pending reports whether any load waits for the link.
	Pending(l *Link) bool
	// Fill adds load to the link's next frame, and returns how much.
	Fill(l *Link) int
}

// Set is all the links of a node.
type Set struct {
	wire    Wire
	timer   *timer.Timer
	silence time.Duration
	links   ordered.Table[protocol.ID, *Link]
	// busy are the links that may have something to send.
	busy []*Link
}

// NewSet returns a Set with no links.
func NewSet(wire Wire, t *timer.Timer, silence time.Duration) *Set {
	return &Set{wire: wire, timer: t, silence: silence}
}

// Add makes a link to a peer that has none, and tells the peer to start afresh.
func (s *Set) Add(id protocol.ID) *Link {
	l := &Link{ID: id, set: s}
	s.links.Set(id, l)
	l.Next().Fresh = true
	return l
}

// Remove drops the link to a peer, with whatever waits in it, and reports whether there was one.
func (s *Set) Remove(id protocol.ID) bool {
	l, ok := s.links.Get(id)
	if ok {
		s.links.Delete(id)
		l.down = true
	}
	return ok
}

// Get returns the link to a peer.
func (s *Set) Get(id protocol.ID) (*Link, bool) { return s.links.Get(id) }

// All returns the links in the order of their IDs.
func (s *Set) All() []*Link { return s.links.Values() }

// Len returns the number of links.
func (s *Set) Len() int { return s.links.Len() }

// Tick has the next flush look at every link's deadlines.
func (s *Set) Tick() {
	for _, l := range s.All() {
		l.Wake()
	}
}

// Flush sends what is ready.
func (s *Set) Flush(source Source) {
	for _, l := range s.busy {
		l.flush(source)
	}
	s.busy = s.busy[:0]
}
