// Package link sends frames to neighbours, as fast as the network carries them and no faster.
//
// Broadcast, search and unicast all write to a link's next frame. Small things go at the
// next flush. Entries and parcels are load: they wait with the part that has them until
// there is room in two windows, the link's own and the one that all links share, since
// they share the node's uplink. Both follow the measured delay (window.go). Links that
// wait for the shared window take turns (set.go). On a very slow uplink, load goes
// in fragments (fragment.go).
//
// A frame with load carries a mark, and the peer's ack of that mark makes room again. An
// ack also frees all that was sent earlier on other links from the shared window: it has
// left the uplink too. So a neighbour that is slow or dead fills only its own window.
package link

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/protocol"
)

const (
	// MaxItem is the most that one entry or parcel may count for, with what frames it.
	MaxItem = frame.PieceSize + 1<<10
	// minWindow fits one item beside a quarter of itself. At 256 kbit/s it takes 1.4 s, about
	// as long as the lan profile lets a heartbeat be delayed.
	minWindow = MaxItem * 4 / 3
	// maxFrame bounds the load of a frame, behind which an urgent message may have to wait.
	maxFrame = 256 << 10
	// heavy is the load from which a frame's own length adds to its round trip.
	heavy = 4 << 10
	// noQueue is how much may be under way for a round trip to count as free of queues.
	noQueue = heavy / 2

	// ackStep is how far a mark must be beyond the last one acked for the peer to ack at once.
	// Marks mean nothing else to it, so a sender asks for an ack by taking so long a step.
	ackStep = 64 << 10
	// ackEvery is how many light frames share an ack.
	ackEvery = 4
	// A link may have maxLight light frames under way, and one more for each lightInterval
	// of its round trip. Under pressure, entries so wait and travel in batches.
	maxLight      = 16
	lightInterval = 4 * time.Millisecond

	// stallTime, in units of Silence, is how long an ack may be overdue on a link that
	// counts as making progress. baseTime is how long a shortest round trip is trusted.
	stallTime = 5
	baseTime  = 5
)

// Link is the way to one neighbour.
type Link struct {
	ID  protocol.ID
	set *Set
	// busy and waiting say that the link is in its set's lists of those names.
	down, busy, waiting bool
	// fresh says that no frame has been begun yet. The first tells the peer to start afresh.
	fresh bool
	// hadParcels says that the last frame with load had parcels.
	hadParcels bool
	// baseIsSure says that some frame was timed with no queue here. Until then base may
	// include one, and is no reason to widen the uplink's window.
	baseIsSure bool
	// next is nil on a link with nothing to say.
	next *frame.Frame

	// received and answered are the peer's last mark, and the last that was acked.
	received, answered uint64
	ackOwed            bool

	takesFragments bool
	// outgoing is the load that is being sent in fragments, and incoming the peer's.
	outgoing, incoming []byte
	outgoingSent       int
	// loadsSent and loadsAcked count whole loads, in one frame or in fragments.
	loadsSent, loadsAcked uint64

	window window
	// mark is the last one sent, and asked the last for which an ack was asked.
	mark, asked uint64
	// flights are the marked frames that have not been acked. light counts the light
	// ones, and unasked those since the last that asked for an ack.
	flights        []flight
	light, unasked int
	// awaitedSince is when the peer last acked, or was asked to. nudgeAt is when to ask again.
	awaitedSince, nudgeAt time.Duration
	// base is the shortest round trip since baseAt, or 0 if none has been measured.
	base, baseAt time.Duration
}

// A flight is a marked frame on its way.
type flight struct {
	// loads is how many have arrived once this frame has.
	mark, loads      uint64
	sentAt           time.Duration
	onLink, onUplink stamp
	// timed says that the peer acks at once, and alone that nothing here held the frame up.
	light, timed, alone bool
}

// Next returns the next frame, for the caller to add to.
func (l *Link) Next() *frame.Frame {
	if l.next == nil {
		l.next, l.fresh = &frame.Frame{Fresh: l.fresh}, false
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

// LastHadParcels reports whether the last frame with load had parcels.
func (l *Link) LastHadParcels() bool { return l.hadParcels }

// Load returns the number of the load with which the next frame is being filled.
func (l *Link) Load() uint64 { return l.loadsSent + 1 }

// UnderWay reports that the load of that number has probably not arrived yet.
func (l *Link) UnderWay(load uint64) bool {
	recent := len(l.flights) > 0 && l.set.timer.Now()-l.flights[len(l.flights)-1].sentAt < l.set.cfg.Silence/2
	return load > l.loadsAcked && (l.outgoing != nil || l.awaitsAck() || recent)
}

// Stalled reports that the peer has taken nothing for a long time, though it was sent something.
func (l *Link) Stalled() bool {
	return l.awaitsAck() && l.set.timer.Now()-l.awaitedSince >= stallTime*l.set.cfg.Silence
}

func (l *Link) awaitsAck() bool { return len(l.flights) > 0 && l.flights[0].mark <= l.asked }

// Receive takes the marks of a frame from the peer. If the frame has the last fragment of
// some load, it returns that.
func (l *Link) Receive(f *frame.Frame) (assembled *frame.Frame) {
	if f.Fresh {
		// The peer has dropped or forgotten what was sent so far.
		if l.outgoing != nil {
			l.loadsSent++
		}
		l.window.acked, l.loadsAcked, l.flights, l.light, l.outgoing = l.window.sent, l.loadsSent, nil, 0, nil
		l.received, l.answered = 0, 0
	}
	if f.Ack <= l.mark {
		l.onAck(f.Ack)
	}
	if f.Mark != 0 {
		l.received = f.Mark
		if len(f.Runs)+len(f.Parcels) == 0 || l.received-l.answered >= ackStep {
			l.ackOwed = true
			l.Wake()
		}
	}
	if f.Fragment == nil {
		return nil
	}
	return l.assemble(f.Fragment)
}

func (l *Link) onAck(mark uint64) {
	s, now := l.set, l.set.timer.Now()
	var last flight
	for len(l.flights) > 0 && l.flights[0].mark <= mark {
		if last, l.flights = l.flights[0], l.flights[1:]; last.light {
			l.light--
		}
		// Each counts, since a driver may join the ack of a probe with that of the next frame.
		if last.timed {
			l.noteRoundTrip(max(now-last.sentAt, 1), last.alone)
		}
	}
	if last.mark == 0 {
		return
	}
	if len(l.flights) == 0 {
		l.flights = nil
	}
	l.awaitedSince, l.nudgeAt = now, now+s.cfg.Silence
	l.Wake()
	l.window.ack(last.onLink, now)
	l.loadsAcked = last.loads
	// An ack that others have overtaken tells of this peer, and not of the uplink.
	ofUplink := s.uplink.ack(last.onUplink, now)
	if ofUplink {
		s.probeAt = 0
	}
	if !last.timed {
		return
	}
	measured := max(now-last.sentAt, 1)
	// The queue may be about as long as the path, which lets a window double. The lower limit
	// is above the jitter of a busy host, and the upper one keeps heartbeats on time.
	t := timing{now, measured, l.base + min(max(l.base, s.cfg.Heartbeat/10), s.cfg.Heartbeat/4), s.cfg.Heartbeat / 2}
	if l.window.adjust(last.onLink, t, minWindow, s.cfg.MaxWindow); !ofUplink {
		return
	}
	least, most := smallWindow, 2*s.cfg.MaxWindow
	if last.light {
		least = min(s.uplink.size, minWindow) // one late ack says too little of the rate
	}
	if !l.baseIsSure {
		most = s.uplink.size
	}
	s.uplink.adjust(last.onUplink, t, least, most)
}

func (l *Link) noteRoundTrip(measured time.Duration, alone bool) {
	if l.base == 0 || measured <= l.base || alone && l.baseIsStale() {
		l.base, l.baseAt = measured, l.set.timer.Now()
	}
	l.baseIsSure = l.baseIsSure || alone
}

func (l *Link) baseIsStale() bool {
	return !l.baseIsSure || l.set.timer.Now()-l.baseAt > baseTime*l.set.cfg.Silence
}

// room returns how much load the link's own window takes now.
func (l *Link) room() int {
	if l.light >= maxLight+int(l.base/lightInterval) {
		return 0
	}
	return l.window.room()
}

// sendLoad sends the next frame, which holds so many bytes of load.
func (l *Link) sendLoad(bytes int) {
	if bytes >= heavy && l.baseIsStale() && l.set.uplink.underWay() < noQueue {
		l.probe() // for the round trip with no queue
	}
	if l.outgoing == nil {
		l.loadsSent++
	}
	l.next.Mark = l.depart(bytes)
	l.transmit()
}

// probe sends a frame that only asks for an ack.
func (l *Link) probe() { l.set.wire.Send(l.ID, &frame.Frame{Mark: l.depart(1)}) }

// depart records a frame of so many bytes, where a probe has one, and returns its mark.
func (l *Link) depart(bytes int) uint64 {
	s, now := l.set, l.set.timer.Now()
	f := flight{loads: l.loadsSent, sentAt: now, onLink: l.window.send(bytes, now), onUplink: s.uplink.send(bytes, now), light: bytes < heavy}
	f.alone = f.onUplink.underWay <= noQueue
	l.unasked++
	f.timed = bytes == 1 || !f.light || l.unasked == ackEvery || !l.window.nearlyEmpty() || !s.uplink.nearlyEmpty()
	if l.mark++; f.timed {
		if !l.awaitsAck() {
			l.awaitedSince, l.nudgeAt = now, now+s.cfg.Silence
		}
		l.mark += ackStep
		l.asked, l.unasked = l.mark, 0
	}
	if f.mark, s.lastMark = l.mark, max(s.lastMark, l.mark); f.light {
		l.light++
	}
	l.flights = append(l.flights, f)
	return f.mark
}

// finish ends a flush: it sends what needs no room, and asks again for an ack that seems lost.
func (l *Link) finish() {
	if clock := l.set.timer; l.awaitsAck() && clock.Due(l.nudgeAt) {
		l.Next().Mark, l.nudgeAt = l.mark, clock.After(l.set.cfg.Silence)
	}
	switch {
	case l.fresh && l.received == 0 && !l.ackOwed:
		l.fresh = false
		l.set.wire.Send(l.ID, onlyFresh)
	case l.fresh || l.ackOwed || l.next != nil:
		l.transmit()
	}
}

// onlyFresh is the first frame of most links. They can share it, since a frame never changes once sent.
var onlyFresh = &frame.Frame{Fresh: true}

func (l *Link) transmit() {
	f := l.Next()
	f.Ack, l.answered, l.ackOwed, l.next = l.received, l.received, false, nil
	l.set.wire.Send(l.ID, f)
}
