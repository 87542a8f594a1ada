package sim

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"time"

	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
	"github.com/healnode/healnode/testnet/topology"
)

// A trial is the run of one fault seed.
type trial struct {
	*world.World
	rand   *rand.Rand
	ledger *ledger
	census *census
	// layout is nil if every node can dial every other. No fault stops a node that is spared.
	layout *layout
	spared []int
	// slowest is the longest that the trial has waited for its promises.
	slowest time.Duration
}

func runTrial(setup Setup, cfg world.Config) (o outcome) {
	t := &trial{rand: rand.New(rand.NewPCG(setup.Seed, 0x6661756c7473))}
	s := scenarios()[t.rand.IntN(len(scenarios()))]
	load, loaded := loadScenario(setup.Seed)
	if loaded = loaded && !setup.Restricted && (setup.Graph == nil || len(setup.Graph.Nodes) <= maxLoadNodes); loaded {
		s, cfg.RoundTrip = load, pick(t, []time.Duration{2, 20, 100, 300})*time.Millisecond
	}
	build := build
	if setup.Restricted {
		r := pick(t, restrictions())
		s = pick(t, restrictedScenarios())
		s.name = r.name + " " + s.name
		build = func(cfg world.Config, g *topology.Graph) (*world.World, error) { return t.restrict(cfg, g, r) }
		if setup.Seed%bordersEvery == 0 {
			s, build = scenario{"borders single-deaths", evictingNobody(playBorderDeaths)}, t.buildBorders
		}
	}
	o = outcome{seed: setup.Seed, scenario: s.name}
	defer func() {
		if cause := recover(); cause != nil {
			o.problem = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()

	if cfg.Node.MaxTrees == 0 {
		cfg.Node.MaxTrees = pick(t, []int{1, 2, 8, 8})
	}
	cfg.MaxDelay = pick(t, []time.Duration{time.Millisecond, 2 * time.Millisecond, 10 * time.Millisecond})
	cfg.Wire, cfg.Node.Members = t.oneIn(16), true
	graph := setup.Graph
	if graph == nil {
		if graph, o.problem = t.pickGraph(loaded); o.problem != nil {
			return o
		}
	}
	if t.World, o.problem = build(cfg, graph); o.problem != nil {
		return o
	}
	t.pause(3 * time.Second)
	t.ledger = newLedger(t.World)
	t.census = newCensus(t.World)
	t.chatter(8, 6*time.Second)
	if o.problem = s.play(t); o.problem == nil {
		o.problem = errors.Join(t.ledger.await(30*time.Second), t.census.await())
	}
	o.counts, o.slowest = t.Counts(), t.slowest
	o.falseFailure = t.census.falseFailure != nil
	return o
}

// pickGraph returns a connected graph of 4 to 64 nodes, mostly small: races need
// few nodes, and many seeds.
func (t *trial) pickGraph(small bool) (*topology.Graph, error) {
	n := 4 + t.rand.IntN(pick(t, []int{6, 13, 13, 21, 21, 21, 21, 61}))
	if small {
		n = 5 + n%(maxLoadNodes-5)
	}
	spec := pick(t, []string{
		fmt.Sprintf("ba:%d:1", n), fmt.Sprintf("ba:%d:2", n), fmt.Sprintf("ba:%d:2", n), fmt.Sprintf("ba:%d:3", n+1),
		fmt.Sprintf("ring:%d", n), fmt.Sprintf("star:%d", n-1), fmt.Sprintf("grid:%dx%d", 2+n/16, n/(2+n/16)),
		fmt.Sprintf("tree:%d:%d", 2+n%2, 2+n/24),
	})
	g, err := topology.Load(spec, t.rand.Uint64())
	if err != nil {
		return nil, err
	}
	// The order of IDs decides who leads and who starts a wave.
	shuffled := t.rand.Perm(len(g.Nodes))
	for i, edge := range g.Edges {
		g.Edges[i] = [2]int{shuffled[edge[0]], shuffled[edge[1]]}
	}
	return g, nil
}

func pick[T any](t *trial, choices []T) T { return choices[t.rand.IntN(len(choices))] }

func (t *trial) oneIn(n int) bool { return t.rand.IntN(n) == 0 }

// some returns count of the nodes, at random.
func (t *trial) some(nodes []int, count int) []int {
	t.rand.Shuffle(len(nodes), func(i, j int) { nodes[i], nodes[j] = nodes[j], nodes[i] })
	return nodes[:min(count, len(nodes))]
}

func (t *trial) pause(longest time.Duration) { t.RunFor(time.Duration(t.rand.Int64N(int64(longest)))) }

// quietSpell outlasts every timer that could reopen a settled overlay: the
// backup wave, the self-check, the label's expiry and the wait before a bridge.
const quietSpell = 5 * time.Second

// expect waits until each group of nodes is settled and keeps its promises, and
// then until that has stayed so, with no event and no wave, for a quiet spell.
func (t *trial) expect(options check.Options, groups ...[]int) error {
	const step = 250 * time.Millisecond
	problem := errors.New("the overlay never fell quiet")
	for start := t.Now(); t.Now() < start+settleLimit; {
		t.RunFor(step)
		if problem = t.judge(options, groups); problem != nil {
			continue
		}
		t.slowest = max(t.slowest, t.Now()-start)
		if problem = t.staysQuiet(quietSpell); problem == nil {
			return nil
		}
	}
	return problem
}

func (t *trial) judge(options check.Options, groups [][]int) error {
	for _, nodes := range groups {
		if err := t.Unsettled(nodes); err != nil {
			return err
		}
		if broken := check.Judge(t.Snapshot(nodes), options).Violations; len(broken) > 0 {
			return fmt.Errorf("%s: %s", broken[0].Promise, broken[0].Detail)
		}
		if err := t.census.check(nodes); err != nil {
			return err
		}
	}
	return nil
}

// staysQuiet lets time pass, and fails at the first event. A wave would cause one.
func (t *trial) staysQuiet(spell time.Duration) error {
	events := t.Events()
	if t.RunUntil(spell, func() bool { return t.Events() != events }) {
		return errors.New("links or places changed with nothing failing")
	}
	return nil
}
