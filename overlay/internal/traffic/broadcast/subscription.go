package broadcast

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/link"
	"github.com/healnode/healnode/protocol/pb"
)

// A lag is a time during which some neighbour has been ahead.
type lag struct {
	// since is when the neighbours were known to be at target.
	since  time.Duration
	target uint64
	// movedAt is when this node last advanced, or subscribed.
	movedAt time.Duration
}

// advanced passes on what s has gained: whole to subscribers, and as a position
// to the other neighbours.
func (b *Broadcaster) advanced(s *stream) {
	if s.advancedAt = b.timer.Now(); s.lag != nil {
		s.lag.movedAt = b.timer.Now()
	}
	if len(s.flows) < b.neighbors.Len() {
		for _, n := range b.neighbors.Values() {
			if s.findFlow(n) == nil {
				b.awaitSubscription(s.flowOn(n))
			}
		}
	}
	for _, f := range s.flows {
		if !f.subscribed {
			b.tell(f)
			if f.unaskedFrom == 0 && b.expedites(f.to) {
				b.pushUnasked(f, s.next()-1)
			}
		}
		b.queue(f)
	}
}

// tell has a flow's news go out soon. f may be nil.
func (b *Broadcaster) tell(f *flow) {
	if f != nil && !f.newsworthy {
		f.newsworthy = true
		f.to.news = append(f.to.news, f)
		f.to.Wake()
	}
}

// gatherNews fills at most half the positions of the next frame, endings included.
func (b *Broadcaster) gatherNews(n *neighbor) {
	told := min(len(n.news), frame.MaxPositions/2-maxRecalled)
	for _, f := range n.news[:told] {
		f.newsworthy = false
		s := f.stream
		if b.forgotten(s) {
			continue
		}
		if f == s.source {
			progress := s.progress()
			n.Next().Subscriptions, s.reported = append(n.Next().Subscriptions, frame.Subscription{Origin: s.origin, Progress: progress}), progress.Lowest
		}
		// Even the source can fall behind, when an earlier one's entries come late.
		if !f.subscribed && s.next() > max(f.theirs.Next, 1) {
			n.Next().Positions = append(n.Next().Positions, b.positionOf(s))
		}
		s.shed()
	}
	n.news = append([]*flow(nil), n.news[told:]...)
}

// unsent returns the next entry to push on a flow, if there is one.
func (b *Broadcaster) unsent(f *flow) (number uint64, ok bool) {
	switch {
	case f.subscribed:
		number = f.sent
	case f.unaskedFrom > 0 && b.expedites(f.to):
		number = max(f.sent, f.theirs.Next)
	default:
		return 0, false
	}
	return number, number < f.stream.next()
}

func (b *Broadcaster) queue(f *flow) {
	if _, ok := b.unsent(f); ok && !f.queued {
		f.queued = true
		f.to.pushing = append(f.to.pushing, f)
		f.to.Wake()
	}
}

// What a run and an entry take on the wire, beyond topic and data.
const (
	runOverhead   = 144
	entryOverhead = 88
)

// push adds a run to the link's next frame, and reports false if that has no room. If the
// log no longer reaches back to where the peer is, the run's position tells it so.
func (b *Broadcaster) push(f *flow, room *link.Room) bool {
	s, before := f.stream, room.Bytes
	from, ok := b.unsent(f)
	if !ok {
		return true
	}
	r := frame.Run{Position: b.positionOf(s), Start: max(from, s.first)}
	end := r.Start
	for overhead := runOverhead + entryOverhead; end < s.next(); end, overhead = end+1, entryOverhead {
		held := s.at(end)
		if !room.Take(overhead + len(held.Topic) + len(held.Data)) {
			break
		}
		r.Entries = append(r.Entries, frame.AgedEntry{Entry: held.Entry, Age: b.timer.Now() - held.acceptedAt})
		b.env.Count("entry-sent")
	}
	switch {
	case end > r.Start:
		r.Previous = s.at(r.Start).previous
	case end < s.next() || !room.Take(runOverhead):
		return false
	}
	f.notePush(r.Start)
	if f.sent = end; !f.subscribed {
		f.to.expediteRoom -= before - room.Bytes
	}
	f.to.Next().Runs = append(f.to.Next().Runs, r)
	b.release(s)
	return true
}

func (b *Broadcaster) onSubscription(n *neighbor, m frame.Subscription) {
	if m.Verb == pb.Subscription_VERB_START {
		b.revive(m.Origin)
	}
	s := b.byOrigin[m.Origin]
	if s == nil {
		// It was forgotten since it was announced. The peer must not wait for it.
		if m.Verb == pb.Subscription_VERB_START && len(n.Next().Positions) < frame.MaxPositions/2 {
			n.Next().Positions = append(n.Next().Positions, frame.Position{Origin: m.Origin, First: 1, Next: 1})
		}
		return
	}
	f := s.flowOn(n)
	switch m.Verb {
	case pb.Subscription_VERB_START:
		// What was on its way when the peer asked need not go again.
		if !f.underWay(m.Next) {
			f.rewind(m.Next)
		}
		if f.subscribed = true; f == s.source {
			s.source = nil // the two have changed places
		}
		b.queue(f)
	case pb.Subscription_VERB_STOP:
		b.unsubscribe(f)
		b.tell(f)
	case pb.Subscription_VERB_PROGRESS:
	}
	f.below = m.Progress
	b.fedChanged(s)
}

func (b *Broadcaster) onPosition(n *neighbor, p frame.Position) {
	if i, found := b.ended.find(p.Origin); found && p.Next <= b.ended[i].next {
		return
	}
	if b.revive(p.Origin); p.Origin == b.Self || b.bygone(p) {
		return
	}
	f := b.notePosition(n, p)
	if p.Next < f.unaskedFrom && b.expedites(n) {
		b.pushUnasked(f, p.Next)
	}
	b.catchUp(f.stream)
	f.stream.shed()
}

// notePosition records where a neighbour is, and skips what it has dropped if this node
// is not owed that.
func (b *Broadcaster) notePosition(n *neighbor, p frame.Position) *flow {
	s := b.streamOf(p.Origin)
	f := s.flowOn(n)
	// While a peer has two connections, its later frames can overtake earlier ones. To believe
	// an earlier position would hide that the later entries are missing. A peer goes back only
	// by forgetting a stream, and then says that it has nothing, or takes its time.
	if p.Next >= f.theirs.Next || p.Next == 1 || b.timer.Now()-f.toldAt > b.Silence {
		f.theirs, f.toldAt = p, b.timer.Now()
	}
	if p.First > s.next() && b.timer.Now()-p.DroppedAge < s.horizon {
		b.skipTo(s, p)
	}
	return f
}

func (b *Broadcaster) onRun(n *neighbor, r frame.Run) {
	if b.revive(r.Origin); r.Origin == b.Self || b.bygone(r.Position) {
		return
	}
	f := b.notePosition(n, r.Position)
	s := f.stream
	if f == s.source && r.First > s.next() {
		b.avoidGap(s, r.Position)
	}
	if r.Start > s.next() && r.First <= s.next() {
		b.fillHole(s, f)
	}
	if known := s.next() - r.Start; r.Start <= s.next() && known < uint64(len(r.Entries)) {
		previous := r.Verify(b.Signer)
		if previous == nil {
			b.env.Count("forgery")
			f.theirs = frame.Position{}
		}
		for i := int(known); i < len(previous); i++ {
			b.appendEntry(s, r.Entries[i].Entry, previous[i], b.timer.Now()-r.Entries[i].Age)
		}
		if previous != nil {
			if n.fedAt = b.timer.Now(); f != s.source && b.expedites(n) {
				b.subscribe(s, f)
			}
		}
	}
	if b.catchUp(s); f != s.source && !b.expedites(n) {
		// Or a subscription that this node has forgotten would hold the sender up.
		b.say(f, pb.Subscription_VERB_STOP)
	}
}
