package broadcast

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/link"
	"github.com/healnode/healnode/protocol"
)

// A neighbor is a link, and what waits to be sent on it.
type neighbor struct {
	*link.Link
	// stalled is what Link.Stalled last said.
	stalled bool
	// fedAt is when the link last brought new entries, of any stream.
	fedAt time.Duration
	// pushing are the subscriber's flows that are behind, served in turn.
	pushing []*flow
	// news are the flows with a position or progress to tell. That waits until
	// nextNews, so that under load it is told once for many messages, or for an
	// ack, so that the quicker the messages, the sooner their origin hears of them.
	news     []*flow
	nextNews time.Duration
	// untold are streams with nothing in the log, of which the peer has yet to hear.
	// They can be thousands, so they join the news a few at a time, from the last.
	untold []*stream
	// untoldEnding is where the endings, which follow those, go on. It is nil once all are told.
	untoldEnding *frame.Origin
	// Until expediteUntil, the link may be pushed expediteRoom more bytes unasked.
	expediteUntil time.Duration
	expediteRoom  int
}

func (b *Broadcaster) neighbor(id protocol.ID) *neighbor {
	n, _ := b.neighbors.Get(id)
	return n
}

// greet tells a peer that has just taken the link up where this node stands.
// The peer has forgotten any subscription.
func (b *Broadcaster) greet(n *neighbor) {
	n.nextNews, n.untold, n.untoldEnding = 0, nil, nil
	for _, s := range b.streams {
		if s.held.Len() == 0 && s.findFlow(n) == nil {
			n.untold = append(n.untold, s)
			continue
		}
		f := s.flowOn(n)
		b.unsubscribe(f)
		if s.source == f {
			s.source = nil
			b.catchUp(s)
		}
		b.tell(f)
	}
	if len(n.untold)+len(b.ended) > 0 {
		n.untoldEnding = new(frame.Origin)
	}
	n.Wake()
}

func (n *neighbor) hasNews() bool { return len(n.news)+len(n.untold) > 0 || n.untoldEnding != nil }

// Announce adds positions and progress to the link's next frame, if it is time to.
func (b *Broadcaster) Announce(l *link.Link) {
	n := b.neighbor(l.ID)
	if b.noteStall(n); n.hasNews() && (l.AckOwed() || b.timer.Due(n.nextNews)) {
		n.nextNews = b.timer.Now() + b.Heartbeat/5
		b.recall(n)
		if b.gatherNews(n); n.hasNews() {
			b.timer.Due(n.nextNews)
		}
	}
}

// recall goes on with a greeting. Endings come last, since an untold stream may yet become one.
func (b *Broadcaster) recall(n *neighbor) {
	room := maxRecalled - len(n.untold)
	rest := max(0, -room)
	for _, s := range n.untold[rest:] {
		if !b.forgotten(s) {
			b.tell(s.flowOn(n))
		}
	}
	if n.untold = n.untold[:rest]; rest == 0 {
		n.untold = nil
	}
	if room >= 0 && n.untoldEnding != nil {
		b.recallEndings(n, room)
	}
}

// Pending reports whether entries wait for the link.
func (b *Broadcaster) Pending(l *link.Link) bool { return len(b.neighbor(l.ID).pushing) > 0 }

// Fill adds entries to the link's next frame for as long as they fit.
func (b *Broadcaster) Fill(l *link.Link, room *link.Room) {
	for n := b.neighbor(l.ID); len(n.pushing) > 0 && b.push(n.pushing[0], room); {
		f := n.pushing[0]
		n.pushing, f.queued = n.pushing[1:], false
		b.queue(f)
	}
}
