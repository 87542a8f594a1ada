package experiment

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"

	"github.com/healnode/healnode/testnet/attack"
	"github.com/healnode/healnode/testnet/sim"
	"github.com/healnode/healnode/testnet/topology"
)

const (
	// Stretch costs more to measure than a large overlay does to repair. Beyond
	// exactNodes, a run measures it stretchSamples times, and all else every time.
	exactNodes, stretchSamples = 300, 100
	// maxTrees is the daemon's default.
	maxTrees = 8
)

// A run is one instance of a cell, from the first deletion until one node is left,
// the attack is over or the overlay splits.
type run struct {
	cell
	seed uint64
	// maxDegree is that of the base graph.
	maxDegree int
	deleted   int
	split     bool
	// problem is the promise that the run broke, if any.
	problem string

	// These are the highest in the run, at any node or between any two.
	degreeIncrease, idChanges, nodeMessages, longestRepair int
	stretch                                                float64
	// These are totals.
	messages, rounds int
}

func (c cell) run(ctx context.Context, seed uint64) (run, error) {
	g, err := c.options.Load(c.spec, seed)
	if err != nil {
		return run{}, err
	}
	r := run{cell: c, seed: seed, stretch: 1}
	if err := r.attackAll(ctx, g); err != nil {
		r.problem = fmt.Sprintf("%s under %s on %s with seed %d, after %d deletions: %v", c.healer.Name, c.attack, c.spec, seed, r.deleted, err)
	}
	return r, ctx.Err()
}

// attackAll returns the first promise that is broken.
func (r *run) attackAll(ctx context.Context, g *topology.Graph) error {
	base, n := adjacency(g), len(g.Nodes)
	for _, peers := range base {
		r.maxDegree = max(r.maxDegree, len(peers))
	}
	meter := newMeter()
	setup := sim.Setup{Graph: g, Protocol: meter.wrap(r.healer.Protocol), MaxTrees: maxTrees, Seed: r.seed}
	if overlaps(r.attack) {
		return r.attackInBatches(ctx, setup, meter)
	}
	lab, err := sim.NewLab(setup)
	if err != nil {
		return err
	}
	links, rng := lab.Links(), rand.New(rand.NewPCG(r.seed, 0x61747461636b))
	// In random order, so that the first of them are a fair sample.
	alive, ruler := rng.Perm(n), newRuler(base, links)

	for victim := range victims(r.attack, &alive, links, rng) {
		meter.startRepair()
		if err := lab.Delete(victim); err != nil || ctx.Err() != nil {
			return err
		}
		alive = without(alive, victim)
		r.deleted++
		for _, u := range alive {
			r.degreeIncrease = max(r.degreeIncrease, len(links[u])-len(base[u]))
		}
		r.countRepair(meter)

		if r.split = ruler.split(alive); r.split {
			if r.healer.Name == none {
				return nil
			}
			return errSplit
		}
		if n <= exactNodes || r.deleted%(n/stretchSamples) == 0 {
			r.stretch = max(r.stretch, ruler.stretch(alive))
		}
		if r.deleted == n/2 && !r.healer.baseline {
			if broken := lab.Judge().Violations; len(broken) > 0 {
				return fmt.Errorf("%s: %s", broken[0].Promise, broken[0].Detail)
			}
		}
	}
	return nil
}

// attackInBatches needs the whole simulator, since deaths that overlap heal through
// the rendezvous. Its checker takes the measurements, and judges every step.
func (r *run) attackInBatches(ctx context.Context, setup sim.Setup, meter *meter) error {
	strategy, err := attack.LookupStrategy(r.attack)
	if err != nil {
		return err
	}
	report, err := sim.Run(ctx, sim.Plan{Setup: setup, Strategy: strategy, Deletions: len(setup.Graph.Nodes) - 1, BeforeStep: func() {
		r.countRepair(meter)
		meter.startRepair()
	}})
	r.countRepair(meter)
	r.deleted, r.degreeIncrease, r.stretch = len(report.Deleted), report.MaxDegreeIncrease, max(report.MaxStretch, 1)
	if broken := report.Violations; len(broken) > 0 {
		return fmt.Errorf("%s: %s", broken[0].Promise, broken[0].Detail)
	}
	return err
}

func (r *run) countRepair(meter *meter) {
	r.idChanges, r.nodeMessages, r.messages = meter.mostIDChanges, meter.mostMessages, meter.messages
	r.rounds, r.longestRepair = r.rounds+meter.rounds, max(r.longestRepair, meter.rounds)
}

var errSplit = errors.New("the overlay split")

// victims yields those of a known attack that kills one node at a time. The caller
// keeps alive and links current.
func victims(name string, alive *[]int, links [][]int, rng *rand.Rand) iter.Seq[int] {
	return func(yield func(int) bool) {
		if strategy, err := attack.LookupStrategy(name); err == nil {
			for step := range strategy.Steps(links, rng) {
				if !yield(step[0]) {
					return
				}
			}
			return
		}
		adversary, _ := attack.Lookup(name)
		for len(*alive) > 1 {
			if !yield(adversary.Next(*alive, links, rng)) {
				return
			}
		}
	}
}

func adjacency(g *topology.Graph) [][]int {
	links := make([][]int, len(g.Nodes))
	for _, e := range g.Edges {
		links[e[0]], links[e[1]] = append(links[e[0]], e[1]), append(links[e[1]], e[0])
	}
	return links
}

func without(nodes []int, u int) []int {
	i := slices.Index(nodes, u)
	return slices.Delete(nodes, i, i+1)
}
