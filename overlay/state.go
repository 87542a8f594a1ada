package overlay

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/edges"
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
	state := State{Incarnation: n.self.Incarnation(), Forgotten: n.edges.Forgotten()}
	for _, e := range n.edges.Saved() {
		state.Edges = append(state.Edges, SavedEdge(e))
	}
	return state
}

func (s State) edges() []edges.Saved {
	saved := make([]edges.Saved, len(s.Edges))
	for i, e := range s.Edges {
		saved[i] = edges.Saved(e)
	}
	return saved
}
