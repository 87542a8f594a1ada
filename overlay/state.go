package overlay

import (
	"cmp"
	"slices"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// State is what a node needs in order to return. Nothing in it depends on the
// wall clock.
type State struct {
	Incarnation uint64
	// Edges are the base edges, live or dead, by ascending peer ID.
	Edges []SavedEdge
	// Forgotten counts the dead base edges that are no longer redialled.
	Forgotten int
}

// SavedEdge is a base edge, and where its far end was last seen.
type SavedEdge struct {
	Peer  protocol.ID
	Name  string
	Addrs []string
	// DeadFor is how long the edge has been dead while this node was running.
	DeadFor time.Duration
}

// State returns what the driver should store.
func (n *Node) State() State {
	state := State{Incarnation: n.self.Incarnation(), Forgotten: n.forgotten}
	for _, p := range n.peers.Values() {
		if p.edge.far != 0 {
			state.Edges = append(state.Edges, SavedEdge{Peer: p.id, Name: p.name, Addrs: p.host.Addrs()})
		}
	}
	for _, e := range n.lost.Values() {
		state.Edges = append(state.Edges, SavedEdge{Peer: e.Peer, Name: e.name, Addrs: e.Addrs, DeadFor: n.now - e.since})
	}
	slices.SortFunc(state.Edges, func(a, b SavedEdge) int { return cmp.Compare(a.Peer, b.Peer) })
	return state
}

// begin starts the incarnation after saved.
func (n *Node) begin(saved State) {
	n.incarnation = incarnation{
		self:  protocol.NewHost(n.cfg.ID, min(saved.Incarnation+1, protocol.MaxCounter), n.cfg.Addrs),
		dials: map[DialID]dialDone{},
	}
	n.healer = n.cfg.Protocol.New(env{n}, healing.Settings{
		MaxTrees: n.cfg.MaxTrees,
		Backup:   n.cfg.Timing.Witness / 2,
		Patience: n.cfg.Timing.Silence,
	})
	n.lead()
	n.restoreEdges(saved)
	n.joiner = joiner{wanted: len(n.cfg.Join) > 0, picking: n.cfg.Degree > 0 && len(saved.Edges) == 0}
	n.wakeAt(n.now)
}

// A successor is the incarnation that a running node is about to become.
type successor struct {
	// after is the incarnation that it must exceed.
	after uint64
	cause string
}

// reincarnate has a running node return as if it had been restarted. It forgets
// its verdicts too: it is the one that was out of touch.
func (n *Node) reincarnate() {
	next := *n.successor
	state := n.State()
	state.Incarnation = next.after
	for _, p := range n.peers.Values() {
		n.announce(p, "")
	}
	for _, c := range n.conns.Values() {
		n.do(Close{Conn: c.id})
	}
	n.setRepairing(false)
	n.count("returned")
	n.emit(Event{Type: Returned, Cause: next.cause})
	n.begin(state)
	n.do(Save{})
}

// onAddressed takes a new incarnation if the node has moved, since others know
// an incarnation by one fixed set of addresses. An address that only comes or
// only goes, like that of a container bridge, is not worth a repair.
func (n *Node) onAddressed(addrs []string) {
	n.cfg.Addrs = addrs
	old, current := n.self.Addrs(), protocol.NewHost(n.cfg.ID, 0, addrs).Addrs()
	anyMissing := func(some, from []string) bool {
		return slices.ContainsFunc(some, func(addr string) bool { return !slices.Contains(from, addr) })
	}
	if n.departure == nil && anyMissing(current, old) && (len(old) == 0 || anyMissing(old, current)) {
		n.successor = &successor{after: n.self.Incarnation(), cause: CauseMoved}
	}
}
