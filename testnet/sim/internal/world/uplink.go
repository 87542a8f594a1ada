package world

import (
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
)

const (
	// segmentSize is how much of a message a connection hands to the uplink in one turn.
	segmentSize = 4 << 10
	// segmentOverhead stands for the headers of IP, TCP, Noise and yamux.
	segmentOverhead = 100
	// firstTimeout is TCP's least wait before it repeats a segment, beyond the round trip.
	firstTimeout = 200 * time.Millisecond
)

// An uplink is what all that a machine sends must pass. It has a rate, and one queue
// that is served in order. While the queue is full, the connections that are sending wait
// and take turns, which is about what TCP makes of the losses there. One that only starts
// then may lose its first segment, and has to wait for TCP's timeout.
type uplink struct {
	bitsPerSecond int
	// queue is the longest that a segment waits in the queue.
	queue time.Duration
	// emptyAt is when the last segment in the queue will have left.
	emptyAt time.Duration
	// senders are the connections with something to send, in the order of their turns.
	senders []*outbox
	// timedOut are those that wait to repeat a segment.
	timedOut []*outbox
	// waking says that the next turn is on the agenda.
	waking bool
}

// An outbox is the messages of one connection that wait for the uplink.
type outbox struct {
	end *end
	// A nil message is the close. The first has unsent bytes left, unless that is 0.
	messages []overlay.Message
	unsent   int
}

// Limit gives a machine an uplink with a rate, and a queue that holds so much time.
func (w *World) Limit(node, bitsPerSecond int, queue time.Duration) {
	w.Note(fmt.Sprintf("LIMIT %s to %d kbit/s, queue %s", ID(node), bitsPerSecond/1000, queue))
	m := w.machines[node]
	if m.uplink == nil {
		m.uplink = new(uplink)
	}
	m.uplink.bitsPerSecond, m.uplink.queue = bitsPerSecond, queue
}

// write sends a message, by way of the machine's uplink if that is limited.
func (w *World) write(e *end, m overlay.Message) {
	u := e.process.machine.uplink
	if u == nil {
		w.transmit(e, m)
		return
	}
	if !routine(m) {
		w.inFlight++
	}
	for _, o := range slices.Concat(u.senders, u.timedOut) {
		if o.end == e {
			o.add(m)
			return
		}
	}
	w.contend(u, &outbox{end: e, messages: []overlay.Message{m}}, firstTimeout+u.queue)
}

// contend has a connection that was idle try to get a segment into the queue.
func (w *World) contend(u *uplink, o *outbox, timeout time.Duration) {
	// TCP overflows a queue the more often, the fewer segments it holds.
	segments := u.queue.Seconds() * float64(u.bitsPerSecond) / 8 / segmentSize
	if full := len(u.senders) > 0; !full || w.rand.Float64() > min(0.5, 2/segments) {
		u.senders = append(u.senders, o)
		w.serve(u)
		return
	}
	u.timedOut = append(u.timedOut, o)
	w.After(timeout, func() {
		u.timedOut = slices.DeleteFunc(u.timedOut, func(other *outbox) bool { return other == o })
		w.contend(u, o, 2*timeout)
	})
}

// add puts an urgent message ahead of the others that have not begun to leave.
func (o *outbox) add(m overlay.Message) {
	urgent := func(m overlay.Message) bool { return m != nil && overlay.IsUrgent(m) }
	i := len(o.messages)
	for urgent(m) && i > min(o.unsent, 1) && !urgent(o.messages[i-1]) {
		i--
	}
	o.messages = slices.Insert(o.messages, i, m)
}

// serve moves segments from the outboxes to the queue while that has room.
func (w *World) serve(u *uplink) {
	for len(u.senders) > 0 && u.emptyAt <= w.now+u.queue {
		o := u.senders[0]
		m := o.messages[0]
		if o.unsent == 0 && m != nil {
			o.unsent = len(overlay.Encode(m))
		}
		size := min(o.unsent, segmentSize)
		u.emptyAt = max(u.emptyAt, w.now) + time.Duration(8*(size+segmentOverhead))*time.Second/time.Duration(u.bitsPerSecond)
		if o.unsent -= size; o.unsent == 0 {
			o.messages = o.messages[1:]
			w.After(u.emptyAt-w.now, func() { w.leaveUplink(o.end, m) })
		} else {
			w.After(u.emptyAt-w.now+w.delay(o.end.process.machine, o.end.far.process.machine), func() { w.trickle(o.end.far) })
		}
		if u.senders = u.senders[1:]; len(o.messages) > 0 {
			u.senders = append(u.senders, o)
		}
	}
	if len(u.senders) > 0 && !u.waking {
		u.waking = true
		w.After(u.emptyAt-u.queue-w.now, func() {
			u.waking = false
			w.serve(u)
		})
	}
}

func (w *World) leaveUplink(e *end, m overlay.Message) {
	if !routine(m) {
		w.inFlight--
	}
	w.transmit(e, m)
}

// trickle tells a process that a segment has come, which is not the last of its message.
func (w *World) trickle(e *end) {
	if !e.closed && e.deafFrom == 0 && !w.blocked(e.far.process.machine, e.process.machine) {
		w.input(e.process, overlay.Arriving{Conn: e.id})
	}
}
