package link

import "time"

// A window bounds the bytes under way on a path, to what the path carries in its shortest
// round trip and a little more. Any further bytes would only stand in a queue, in front of
// heartbeats and repairs.
type window struct {
	size int
	// sent and acked count bytes from the start.
	sent, acked int64
	// since is when the bytes under way began to drain: at the last ack, or the end of a pause.
	since time.Duration
}

// A stamp is where a frame stood in a window when it was sent.
type stamp struct {
	// end is the window's count of sent bytes, and underWay those not yet acked. Both
	// include the frame.
	end      int64
	underWay int
	since    time.Duration
}

func (w *window) underWay() int { return int(w.sent - w.acked) }

// room is for whole entries and parcels. Only fragments are held to a smaller size.
func (w *window) room() int { return max(w.size, minWindow) - w.underWay() }

// nearlyEmpty reports that a whole piece fits, however long the acks for the rest may take.
func (w *window) nearlyEmpty() bool { return w.underWay() <= max(w.size, minWindow)/4 }

func (w *window) send(bytes int, now time.Duration) stamp {
	if w.underWay() < heavy {
		w.since = now
	}
	w.sent += int64(bytes)
	return stamp{w.sent, w.underWay(), w.since}
}

// ack frees the bytes up to a frame, and reports whether that was news.
func (w *window) ack(s stamp, now time.Duration) bool {
	if s.end <= w.acked {
		return false
	}
	w.acked, w.since = s.end, now
	return true
}

// A timing is the round trip of one frame, and what it should have been.
type timing struct {
	ackedAt, measured, wanted time.Duration
	// slack is how much longer the queue may be for the sake of one more whole item.
	slack time.Duration
}

// adjust takes the timing of a frame. All that was under way with the frame has got through
// by its ack, which gives a rate, and the window becomes that rate times the round trip
// that is wanted. It about doubles in one round trip at most, and stays within least and most.
func (w *window) adjust(s stamp, t timing, least, most int) {
	took := max(t.ackedAt-s.since, 1)
	within := func(d time.Duration) int { return int(float64(s.underWay) * d.Seconds() / took.Seconds()) }
	item := MaxItem
	if w.size < minWindow {
		item = heavy
	}
	size := min(within(t.wanted), 2*s.underWay) + min(within(t.slack), item)
	if t.measured <= t.wanted {
		size = max(size, w.size) // a sender with little to send has learnt nothing against it
	}
	w.size = max(least, min(size, most))
}
