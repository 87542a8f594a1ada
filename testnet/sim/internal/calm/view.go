package calm

import (
	"maps"
	"slices"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/internal/describe"
)

// Links returns each node's linked peers in order, bridges aside. The lists are
// the World's own.
func (w *World) Links() [][]int { return w.links }

// Busiest returns the live nodes of the highest degree, in order.
func (w *World) Busiest() (nodes []int) {
	var highest int16
	for node, degree := range w.degrees {
		if degree > highest {
			nodes, highest = nodes[:0], degree
		}
		if degree == highest {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

// Changed returns the live nodes that may have changed since it was last called.
func (w *World) Changed() []int {
	defer w.changed.clear()
	return slices.DeleteFunc(slices.Clone(w.changed.list), func(node int) bool { return w.members[node].node == nil })
}

// Describe returns live nodes as the checker sees them.
func (w *World) Describe(nodes []int) []check.Node {
	defer w.worker.start()()
	described := make([]check.Node, len(nodes))
	w.worker.share(len(nodes), func(i int) {
		described[i] = describe.Node(w.members[nodes[i]].node.Outline(), func(id protocol.ID) string { return string(id) })
	})
	return described
}

// Snapshot returns the whole overlay for the checker.
func (w *World) Snapshot() check.Snapshot {
	var alive []int
	for node, m := range w.members {
		if m.node != nil {
			alive = append(alive, node)
		}
	}
	return check.Snapshot{Protocol: w.cfg.Node.Protocol.Name, Nodes: w.Describe(alive), Base: slices.Clip(w.base), BaseKnown: true}
}

// Counts returns how often each rule has fired, over all nodes so far.
func (w *World) Counts() map[string]uint64 {
	total := maps.Clone(w.counts)
	for _, m := range w.members {
		if m.node != nil {
			addCounts(total, m.node)
		}
	}
	return total
}

func addCounts(total map[string]uint64, node *overlay.Node) {
	for rule, count := range node.Counts() {
		total[rule] += count
	}
}
