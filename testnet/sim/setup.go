// Package sim runs the daemon's own overlay and healing code on a seeded network
// in virtual time. Run attacks a topology step by step; Faults puts one through
// a schedule of overlapping failures. The same seed always gives the same run.
package sim

import (
	"fmt"
	"io"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/sim/internal/calm"
	"github.com/healnode/healnode/testnet/sim/internal/world"
	"github.com/healnode/healnode/testnet/topology"
)

// Setup is what Run and Faults both need.
type Setup struct {
	// Graph is the topology. Faults picks one from each seed if it is nil.
	Graph    *topology.Graph
	Protocol healing.Protocol
	// MaxTrees is each node's --max-trees. Faults picks one if it is 0.
	MaxTrees int
	Seed     uint64
	// Restricted has Faults pick NAT hosts, sites and blocked pairs too, so that not every
	// node can dial every other.
	Restricted bool
	// Trace, if set, gets a line for each fault, event and message.
	Trace io.Writer
}

// settleLimit is the virtual time after which an overlay that has not settled
// counts as stuck. It allows for two of a leader's slowest searches.
const settleLimit = 150 * time.Second

// maxDelay is the longest that a message takes, where no fault says otherwise.
const maxDelay = 2 * time.Millisecond

func (s Setup) worldConfig() world.Config {
	return world.Config{
		Seed: s.Seed,
		Node: overlay.Config{
			Protocol: s.Protocol, Degree: 3, MaxTrees: s.MaxTrees, ForgetAfter: 24 * time.Hour, Timing: overlay.LAN(),
		},
		MaxDelay:      maxDelay,
		Trace:         s.Trace,
		TraceMessages: s.Trace != nil,
	}
}

// build returns a world that has linked up as g.
func build(cfg world.Config, g *topology.Graph) (*world.World, error) {
	w := world.New(cfg)
	populate(w, g)
	if err := w.Settle(settleLimit); err != nil {
		return nil, fmt.Errorf("at the start: %w", err)
	}
	return w, nil
}

// populate starts one node for each of g's, so some dial a peer that is not up yet.
func populate(w *world.World, g *topology.Graph) {
	for _, peers := range declarations(g) {
		w.Add(peers, nil)
	}
}

// newCalm returns a calm that has linked up as g.
func (s Setup) newCalm(g *topology.Graph, twoCores bool) (*calm.World, error) {
	w := calm.New(calm.Config{Seed: s.Seed, Node: s.worldConfig().Node, Patience: settleLimit, TwoCores: twoCores, Trace: s.Trace})
	return w, w.Add(declarations(g)...)
}

// declarations returns each node's --peer flags. An edge is declared at one end.
func declarations(g *topology.Graph) [][]int {
	peers := make([][]int, len(g.Nodes))
	for i, edge := range g.Edges {
		from, to := edge[i%2], edge[1-i%2]
		peers[from] = append(peers[from], to)
	}
	return peers
}
