// Package check judges a snapshot of a settled overlay by its protocol's
// promises. It shares no code with the layers that it judges, so that one
// mistake cannot hide itself by being made twice.
//
// G′ is the base graph: every node that joined and every base edge that was
// established, deaths ignored.
package check

// Link is one end's account of a link. A link may be of several kinds at once.
type Link struct {
	Peer                          string
	Base, Healing, Bridge, Broken bool
}

// Node is a live node's own report.
type Node struct {
	ID     string
	Links  []Link
	Places int
	// DeadEdges is the node's own count of its base edges to dead nodes. It is
	// believed only where G′ is not known.
	DeadEdges int
	// MaxTrees is the most places the node may hold; zero means no cap.
	MaxTrees int
	// Incarnation and Tree matter only to a protocol that keeps a spanning tree.
	Incarnation uint64
	Tree        Tree
}

// Snapshot is an overlay at one moment.
type Snapshot struct {
	Protocol string
	Nodes    []Node
	// Base is G′, dead nodes included. It is read only if BaseKnown is set.
	Base      [][2]string
	BaseKnown bool
}

// Options tell the judge what a snapshot cannot show.
type Options struct {
	// Disturbed says that a partition happened, or that a node returned to find
	// a neighbour dead. Connectivity may then rest on bridges, and stretch is
	// promised only over live base edges.
	Disturbed bool
	// Overlapped says that failures overlapped, or that a node returned. A protocol
	// whose bounds hold only for one failure at a time is then judged on links,
	// bridges and connectivity, which may rest on bridges. One that keeps a
	// spanning tree is still held to its bounds, counted from the current tree.
	Overlapped bool
	// Exact demands that the overlay be G′ itself, whoever is dead.
	Exact bool
	// Seed picks the sources where stretch is sampled.
	Seed uint64
}

// Judge measures a snapshot and lists the promises that it breaks. The same
// arguments always give the same report.
func Judge(s Snapshot, o Options) Report {
	j := judge{Options: o, report: Report{Violations: []Violation{}, Unjudged: []Violation{}}}
	j.index(s)
	promised, known := protocols[s.Protocol]
	promised = j.inForce(promised)

	j.links()
	j.connectivity()
	j.degree(promised)
	j.stretch(promised)
	if promised.tree {
		j.spanningTree()
	}
	if promised.returns {
		j.returned()
	}
	if known {
		j.bridges()
	} else {
		for _, promise := range []string{degree, stretch, bridges, restored} {
			j.unjudged(promise, "the promises of protocol %q are not known", s.Protocol)
		}
	}
	j.countUnlisted()
	return j.report
}

// judge is the state of one call of Judge.
type judge struct {
	Options
	graphs
	// relaxed says that the protocol's promises for one failure at a time are off.
	relaxed bool
	report  Report
	found   map[string]int // violations by promise, listed or not
}
