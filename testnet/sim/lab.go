package sim

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
	"github.com/healnode/healnode/testnet/topology"
)

// labSlowdown stretches every timer of a Lab's nodes, and leaves the network as
// fast as it was. Crashes are noticed without heartbeats, so repairs are the same,
// but far fewer heartbeats fall within one.
const labSlowdown = 1000

// Lab is an overlay whose nodes the caller crashes, one at a time. Unlike Run it
// judges only when asked, so a deletion costs what its repair costs, however large
// the overlay. Nodes are numbered as in the topology.
type Lab struct {
	world *world.World
	// machineOf and nodeOf translate the numbers. They are shuffled, since the
	// order of peer IDs decides who leads and where in a tree a node goes.
	machineOf, nodeOf []int
	links             [][]int
	// stirred are the machines that may not be settled.
	stirred   []int
	isStirred []bool
}

// NewLab starts the overlay, and lets it settle.
func NewLab(setup Setup) (*Lab, error) {
	n := len(setup.Graph.Nodes)
	l := &Lab{
		machineOf: rand.New(rand.NewPCG(setup.Seed, 0x6c6162)).Perm(n), nodeOf: make([]int, n),
		links: make([][]int, n), isStirred: make([]bool, n),
	}
	for node, machine := range l.machineOf {
		l.nodeOf[machine] = node
	}
	shuffled := &topology.Graph{Nodes: setup.Graph.Nodes}
	for _, edge := range setup.Graph.Edges {
		shuffled.Edges = append(shuffled.Edges, [2]int{l.machineOf[edge[0]], l.machineOf[edge[1]]})
	}

	cfg := setup.worldConfig()
	timing := &cfg.Node.Timing
	for _, d := range []*time.Duration{&timing.Heartbeat, &timing.Silence, &timing.Witness, &timing.Dial, &timing.Redial} {
		*d *= labSlowdown
	}
	cfg.Node.ForgetAfter = math.MaxInt64 / 2
	l.world = world.New(cfg)
	l.world.OnEvent = l.onEvent
	l.world.OnMessage = func(_, to int, _ overlay.Message) { l.stir(to) }
	populate(l.world, shuffled)
	for machine := range n {
		l.stir(machine)
	}
	return l, l.settle()
}

func (l *Lab) onEvent(machine int, e overlay.Event) {
	l.stir(machine)
	if e.Type != overlay.LinkUp && e.Type != overlay.LinkDown {
		return
	}
	links, far := &l.links[l.nodeOf[machine]], l.nodeOf[l.world.Index(string(e.Peer))]
	switch i, found := slices.BinarySearch(*links, far); {
	case found && e.Type == overlay.LinkDown:
		*links = slices.Delete(*links, i, i+1)
	case !found && e.Type == overlay.LinkUp && !slices.Equal(e.Kinds, []overlay.Kind{overlay.Bridge}):
		*links = slices.Insert(*links, i, far)
	}
}

func (l *Lab) stir(machine int) {
	if !l.isStirred[machine] {
		l.stirred, l.isStirred[machine] = append(l.stirred, machine), true
	}
}

func (l *Lab) settle() error {
	settled := func() bool {
		for l.world.Quiet() && len(l.stirred) > 0 {
			machine := l.stirred[len(l.stirred)-1]
			if l.world.StateOf(machine) == world.Running && !l.world.Node(machine).Settled() {
				return false
			}
			l.stirred, l.isStirred[machine] = l.stirred[:len(l.stirred)-1], false
		}
		return l.world.Quiet()
	}
	if !l.world.RunUntil(labSlowdown*settleLimit, settled) {
		return errors.Join(errors.New("the overlay did not settle"), l.world.Unsettled(l.world.In(world.Running)))
	}
	return nil
}

// Links returns each node's linked peers in order, bridges aside. The lists are
// the Lab's own, and Delete keeps them current.
func (l *Lab) Links() [][]int { return l.links }

// Delete crashes a live node, and waits for the repair.
func (l *Lab) Delete(node int) error {
	for _, neighbor := range l.links[node] {
		l.stir(l.machineOf[neighbor])
	}
	l.links[node] = nil
	l.world.Kill(l.machineOf[node], world.Crash)
	return l.settle()
}

// Judge returns the checker's verdict on the overlay as it is now.
func (l *Lab) Judge() check.Report {
	return check.Judge(l.world.Snapshot(l.world.In(world.Running)), check.Options{})
}
