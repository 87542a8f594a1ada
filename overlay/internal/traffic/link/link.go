// Package link sends frames to neighbours, and bounds the load under way to each.
//
// Broadcast, search and unicast all write to a link's next frame. Small things go
// at the next flush. Entries and parcels are load: they wait with the part that has
// them until the link's window has room, so that heartbeats and repairs never wait
// long behind them. A frame with load carries a mark, and the peer's ack of that
// mark makes room again.
package link

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/protocol"
)

const (
	// window bounds the load under way on a link.
	window = 256 << 10
	// minLoad is what the lightest frame counts for. It bounds the frames under
	// way, so that under pressure entries wait and travel in batches.
	minLoad = window / 16
)

// Link is the way to one neighbour.
type Link struct {
	ID         protocol.ID
	set        *Set
	down, busy bool
	// next is nil on a link with nothing to say.
	next *frame.Frame

	// sent and acked are marks of this node's load; received and answered, of the
	// peer's.
	sent, acked        uint64
	received, answered uint64
	ackOwed            bool
	// nudgeAt is when to ask for an ack that seems lost.
	nudgeAt time.Duration
}

// Next returns the next frame, for the caller to add to.
func (l *Link) Next() *frame.Frame {
	if l.next == nil {
		l.next = new(frame.Frame)
		l.Wake()
	}
	return l.next
}

// Wake has the next flush look at l.
func (l *Link) Wake() {
	if !l.busy {
		l.busy = true
		l.set.busy = append(l.set.busy, l)
	}
}

// AckOwed reports that the next flush sends a frame anyway, so that news is free.
func (l *Link) AckOwed() bool { return l.ackOwed }

// Receive takes the marks of a frame from the peer.
func (l *Link) Receive(f *frame.Frame) {
	if f.Fresh {
		// The peer has forgotten what it received, and counts its own load from zero.
		l.acked, l.received, l.answered = l.sent, 0, 0
	}
	if f.Ack > l.acked && f.Ack <= l.sent {
		l.acked, l.nudgeAt = f.Ack, l.set.timer.Now()+l.set.silence
		l.Wake()
	}
	if f.Mark == 0 {
		return
	}
	l.received = f.Mark
	if nudge := len(f.Runs)+len(f.Parcels) == 0; nudge || l.received-l.answered >= window/4 {
		l.ackOwed = true
		l.Wake()
	}
}

func (l *Link) flush(source Source) {
	defer func() { l.busy = false }()
	if l.down {
		return
	}
	clock, silence := l.set.timer, l.set.silence
	source.Announce(l)
	for source.Pending(l) {
		if l.sent-l.acked >= window {
			if clock.Due(l.nudgeAt) {
				l.Next().Mark, l.nudgeAt = l.sent, clock.After(silence)
			}
			break
		}
		if load := source.Fill(l); load > 0 {
			l.sent += uint64(max(load, minLoad))
			l.Next().Mark, l.nudgeAt = l.sent, clock.Now()+silence
			l.transmit()
		}
	}
	if l.ackOwed || l.next != nil {
		l.transmit()
	}
}

func (l *Link) transmit() {
	f := l.Next()
	f.Ack, l.answered, l.ackOwed, l.next = l.received, l.received, false, nil
	l.set.wire.Send(l.ID, f)
}
