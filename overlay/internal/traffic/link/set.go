package link

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/timer"
	"github.com/healnode/healnode/protocol"
)

// slowestUplink, in bytes a second, is what a node assumes until it has measured.
const slowestUplink = 256_000 / 8

// Config is what a Set is told at its start.
type Config struct {
	Heartbeat, Silence time.Duration
	// MaxWindow bounds the bytes under way on one link.
	MaxWindow int
}

// Wire carries frames to neighbours.
type Wire interface {
	Send(to protocol.ID, f *frame.Frame)
	// TakesFragments reports whether a neighbour understands them.
	TakesFragments(id protocol.ID) bool
}

// Source is what a flush takes from.
type Source interface {
	// Announce adds to the link's next frame the small things that were put off.
	Announce(l *Link)
	// Pending reports whether any load waits for the link.
	Pending(l *Link) bool
	// Fill adds load to the link's next frame for as long as it fits the Room.
	Fill(l *Link, room *Room)
}

// Room is what a frame can still take.
type Room struct{ Bytes, Pieces int }

// Take uses up the room for one entry or parcel, and reports false if it does not fit.
func (r *Room) Take(bytes int) bool {
	if bytes = min(bytes, MaxItem); bytes > r.Bytes || r.Pieces == 0 {
		return false
	}
	r.Bytes, r.Pieces = r.Bytes-bytes, r.Pieces-1
	return true
}

// Set is all the links of a node.
type Set struct {
	cfg   Config
	wire  Wire
	timer *timer.Timer
	links ordered.Table[protocol.ID, *Link]
	// lastMark is the highest on any link. A new link goes on from it, so that it takes
	// no late ack for one of its own.
	lastMark uint64

	uplink window
	// triedPiece says that a long message has been sent, and so the uplink measured.
	triedPiece bool
	// busy are the links that may have something to send, and waiting those whose load
	// waits for its turn in the uplink's window.
	busy    []*Link
	waiting []*Link
	// probeAt is when to find out whether a full window has in truth left the uplink.
	// It is 0 until the window is found full, and again after each ack.
	probeAt time.Duration
	// room is that of the frame being filled.
	room Room
}

// NewSet returns a Set with no links.
func NewSet(cfg Config, wire Wire, t *timer.Timer) *Set {
	s := &Set{cfg: cfg, wire: wire, timer: t}
	s.uplink = s.firstWindow()
	return s
}

// firstWindow takes half of the time by which a heartbeat may be late.
func (s *Set) firstWindow() window {
	return window{size: max(minWindow, int(slowestUplink*(s.cfg.Silence-s.cfg.Heartbeat).Seconds()/2))}
}

// Add makes a link to a peer that has none, and tells the peer to start afresh.
func (s *Set) Add(id protocol.ID) *Link {
	l := &Link{ID: id, set: s, fresh: true, window: s.firstWindow(), mark: s.lastMark, takesFragments: s.wire.TakesFragments(id)}
	s.links.Set(id, l)
	l.Wake()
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

// Size returns the number of items in all tables and queues.
func (s *Set) Size() int {
	size := len(s.waiting)
	for _, l := range s.All() {
		size += 1 + len(l.flights)
	}
	return size
}

// Tick has the next flush look at every link's deadlines.
func (s *Set) Tick() {
	for _, l := range s.All() {
		l.Wake()
	}
}

// Flush sends what is ready.
func (s *Set) Flush(source Source) {
	for i := 0; i < len(s.busy); i++ { // Announce may wake further links
		if l := s.busy[i]; !l.down {
			if source.Announce(l); !l.waiting && (l.outgoing != nil || source.Pending(l)) {
				l.waiting = true
				s.waiting = append(s.waiting, l)
			}
		}
	}
	s.serve(source)
	for _, l := range s.busy {
		if !l.down {
			l.finish()
		}
		l.busy = false
	}
	s.busy = s.busy[:0]
}

// serve gives the waiting links a frame each in turn, until the uplink's window is full. A
// link whose own window is full leaves the line, and its next ack brings it back.
func (s *Set) serve(source Source) {
	for len(s.waiting) > 0 {
		l := s.waiting[0]
		sent, uplinkFull := s.turn(l, source)
		if uplinkFull {
			s.probe()
			return
		}
		s.waiting[0], s.waiting = nil, s.waiting[1:]
		if l.waiting = sent; sent {
			s.waiting = append(s.waiting, l)
		}
	}
}

// turn sends one frame of load on l, if there is any and it fits.
func (s *Set) turn(l *Link, source Source) (sent, uplinkFull bool) {
	if l.down {
		return false, false
	}
	if l.outgoing == nil {
		// A quarter of a window keeps several frames under way, and their acks coming.
		offered := min(l.room(), s.uplink.room(), max(MaxItem, min(l.window.size/4, s.uplink.size/4, maxFrame)))
		s.room = Room{offered, frame.MaxPieces}
		source.Fill(l, &s.room)
		load := offered - s.room.Bytes
		if load == 0 {
			return false, source.Pending(l) && s.uplink.room() < l.room()
		}
		if l.hadParcels = len(l.next.Parcels) > 0; !l.cutIfSlow(load) {
			l.sendLoad(load)
			return true, false
		}
	}
	return l.sendFragment()
}

// probe asks a waiting neighbour for an ack if the window has stood still for a while. What
// fills it may have gone to a peer that will never answer.
func (s *Set) probe() {
	first := s.probeAt == 0
	if !first && !s.timer.Due(s.probeAt) {
		return
	}
	// The wait doubles, or on a slow uplink the probes would be a load of their own.
	wait := min(max(s.timer.Now()-s.uplink.since, s.cfg.Heartbeat/5), s.cfg.Heartbeat)
	if s.probeAt = s.timer.After(wait); first {
		return
	}
	if i := slices.IndexFunc(s.waiting, func(l *Link) bool { return !l.down && !l.awaitsAck() }); i >= 0 {
		l := s.waiting[i]
		l.probe()
		l.Wake()
	}
}
