package sim

import (
	"math/rand/v2"
	"slices"

	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/calm"
	"github.com/healnode/healnode/testnet/topology"
)

// Lab is an overlay whose nodes the caller crashes, one at a time. Unlike Run it
// judges only when asked. Nodes are numbered as in the topology.
type Lab struct {
	calm *calm.World
	// machineOf and nodeOf translate the numbers. They are shuffled, since the
	// order of peer IDs decides who leads and where in a tree a node goes.
	machineOf, nodeOf []int
	links             [][]int
}

// NewLab starts the overlay, and lets it settle.
func NewLab(setup Setup) (lab *Lab, err error) {
	n := len(setup.Graph.Nodes)
	l := &Lab{machineOf: rand.New(rand.NewPCG(setup.Seed, 0x6c6162)).Perm(n), nodeOf: make([]int, n), links: make([][]int, n)}
	for node, machine := range l.machineOf {
		l.nodeOf[machine] = node
	}
	shuffled := &topology.Graph{Nodes: setup.Graph.Nodes}
	for _, edge := range setup.Graph.Edges {
		shuffled.Edges = append(shuffled.Edges, [2]int{l.machineOf[edge[0]], l.machineOf[edge[1]]})
	}
	l.calm, err = setup.newCalm(shuffled, false)
	l.translateLinks()
	return l, err
}

func (l *Lab) translateLinks() {
	for _, machine := range l.calm.Changed() {
		links := l.links[l.nodeOf[machine]][:0]
		for _, far := range l.calm.Links()[machine] {
			links = append(links, l.nodeOf[far])
		}
		slices.Sort(links)
		l.links[l.nodeOf[machine]] = links
	}
}

// Links returns each node's linked peers in order, bridges aside. The lists are
// the Lab's own, and Delete keeps them current.
func (l *Lab) Links() [][]int { return l.links }

// Delete crashes a live node, and waits for the repair.
func (l *Lab) Delete(node int) error {
	l.links[node] = nil
	err := l.calm.Crash(l.machineOf[node])
	l.translateLinks()
	return err
}

// Judge returns the checker's verdict on the overlay as it is now.
func (l *Lab) Judge() check.Report {
	return check.Judge(l.calm.Snapshot(), check.Options{})
}
