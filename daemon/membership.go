package daemon

import (
	"github.com/healnode/healnode/daemon/internal/memberfeed"
	"github.com/healnode/healnode/daemon/internal/queries"
	"github.com/healnode/healnode/daemon/internal/statesync"
	"github.com/healnode/healnode/overlay"
)

// membership holds the parts that rest on the member list.
type membership struct {
	off bool
	// first says that the node was given nobody to link to.
	first bool
	// backlog is how many bytes the reader of a query may fall behind.
	backlog int
	tags    ownTags
	feed    memberfeed.Feed
	server  *queries.Server
	syncer  *statesync.Syncer // nil without Config.State

	// querying holds the node's own open queries, which the overlay bounds. The loop owns it.
	querying map[overlay.RequestID]*queries.Replies
}

func (n *Node) setUpMembers(p plan) {
	m := &n.members
	m.off, m.first, m.backlog = p.NoMembers, len(p.Peers)+len(p.Join) == 0, p.ReplayBytes
	m.server, m.querying = n.newQueryServer(p), map[overlay.RequestID]*queries.Replies{}
	m.server.Handle(statusQuery, n.answerStatus)
	m.syncer = n.newSyncer(p.State)
}

// attendMembers takes what concerns these parts from the effects of one input, once the
// loop has applied the rest. It goes through them all before it gives the overlay a new
// input, which may reuse their slice.
func (l *loop) attendMembers(effects []overlay.Effect) {
	m, changed := &l.members, false
	var refusals []overlay.Served
	for _, effect := range effects {
		switch e := effect.(type) {
		case overlay.Emit:
			m.observe(e.Event)
			changed = changed || e.Event.Tags != nil // only the events about members have them
		case overlay.Reply:
			m.querying[e.Request].Add(e)
		case overlay.Answer:
			if replies := m.querying[e.Request]; replies != nil {
				delete(m.querying, e.Request)
				replies.End(e.Err)
			}
		case overlay.Serve:
			if refusal, refused := m.server.Serve(l.ctx, e); refused {
				refusals = append(refusals, refusal)
			}
		}
	}
	if changed && m.feed.Watched() {
		l.refreshFeed()
	}
	for _, refusal := range refusals {
		l.handle(refusal)
	}
}

// end follows the end of the loop.
func (m *membership) end() {
	// A change of tags that is under way must end before the data directory is freed.
	m.tags.mu.Lock()
	defer m.tags.mu.Unlock()
	m.feed.Close()
	for _, replies := range m.querying {
		replies.End(ErrStopped)
	}
}
