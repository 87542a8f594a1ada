package sim

import (
	"context"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/healnode/healnode/testnet/attack"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// Plan is an attack on a topology.
type Plan struct {
	Setup
	Attack attack.Attack
	// Deletions is how many nodes to kill, and Batch how many at once.
	Deletions, Batch int
	// Insertions is how many new nodes to add, at random points of the attack.
	Insertions int
	// Strategy, if set, takes the place of Attack, Batch and Insertions. It may end
	// before it has made all the Deletions.
	Strategy attack.Strategy
	// Draw asks for Report.SVG.
	Draw bool
	// BeforeStep, if set, is called before each step of a strategy, unless the graph
	// is large and the steps are single deletions.
	BeforeStep func()
}

// isLarge reports whether steps are judged by what they change, as runLarge does.
func (p Plan) isLarge() bool {
	if p.Strategy.String() != "" {
		return len(p.Graph.Nodes) > largeNodes && !p.Strategy.Overlaps()
	}
	return len(p.Graph.Nodes) > largeNodes && p.Batch <= 1
}

// Check says why the plan cannot be run, or returns nil.
func (p Plan) Check() error {
	if p.Draw && p.isLarge() {
		return fmt.Errorf("cannot draw single deletions among more than %d nodes; choose the victims, or a smaller topology", largeNodes)
	}
	return p.Strategy.Check(len(p.Graph.Nodes), p.Graph.Edges)
}

// victims yields the strategy's steps, up to the plan's number of deletions.
func (p Plan) victims(links [][]int, rng *rand.Rand) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		left := p.Deletions
		for step := range p.Strategy.Steps(links, rng) {
			step = step[:min(len(step), left)]
			if left -= len(step); len(step) == 0 || !yield(step) {
				return
			}
		}
	}
}

// Report is the outcome of Run. Its maxima are the highest after any step.
type Report struct {
	Deleted  []string `json:"deleted"`
	Inserted []string `json:"inserted"`
	// Links is the overlay at the end.
	Links [][2]string `json:"links"`
	// Messages counts those of repairs, and not wills or heartbeats.
	Messages          uint64  `json:"messages"`
	Waves             uint64  `json:"waves"`
	MaxDegreeRatio    float64 `json:"max_degree_ratio"`
	MaxDegreeIncrease int     `json:"max_degree_increase"`
	MaxStretch        float64 `json:"max_stretch"`
	// StretchBound is the bound that applied when MaxStretch was reached.
	StretchBound   int  `json:"stretch_bound"`
	StretchSampled bool `json:"stretch_sampled"`
	// Violations are those of the first step that had any, where the run ends.
	Violations []check.Violation `json:"violations"`
	// Gains are the survivors that end with links beyond their base edges.
	Gains []Gain `json:"gains"`
	// Steps has the deletions, and RoundTrips is the most that one took. Single
	// deletions in a large graph are not timed, and have neither.
	Steps      []Step  `json:"steps,omitempty"`
	RoundTrips float64 `json:"round_trips,omitempty"`
	// SVG pictures the overlay before and after, with its repair trees.
	SVG []byte `json:"-"`
}

// Step is one or more deaths at once, and their repair.
type Step struct {
	Deleted []string `json:"deleted"`
	// RoundTrips and WaitedMillis make up the time from the deaths to the last change
	// of a link: that spent on messages and dials, and that spent waiting for timers.
	RoundTrips   float64 `json:"round_trips"`
	WaitedMillis float64 `json:"waited_ms"`
	Stretch      float64 `json:"stretch"`
}

// Gain is what healing gave to one node.
type Gain struct {
	Node string `json:"node"`
	// Links are its peers over healing links and bridges.
	Links      []string `json:"links"`
	Degree     int      `json:"degree"`
	BaseDegree int      `json:"base_degree"`
}

// Run carries out a plan, and judges the promises after every step. It fails if ctx
// ends or the plan fails Check; a broken promise is in the report. If only the
// drawing fails, the report is whole but for that.
func Run(ctx context.Context, plan Plan) (Report, error) {
	if err := plan.Check(); err != nil {
		return Report{}, err
	}
	if plan.isLarge() {
		return runLarge(ctx, plan)
	}
	r := newRun(plan.Setup, plan.worldConfig())
	if plan.Strategy.String() != "" {
		r.follow(ctx, plan)
	} else {
		r.attack(ctx, plan)
	}
	if err := ctx.Err(); err != nil {
		return Report{}, err
	}
	report := r.finish()
	var err error
	if plan.Draw {
		report.SVG, err = r.draw(plan)
	}
	return report, err
}

func (r *run) attack(ctx context.Context, plan Plan) {
	batch := max(plan.Batch, 1)
	for left := (steps{plan.Deletions, plan.Insertions}); left.total() > 0 && r.goesOn(ctx); {
		if left.takeInsertion(len(r.snapshot.Nodes), batch, r.rand) {
			r.insert()
			continue
		}
		victims := min(batch, left.deletions)
		r.kill(plan.Attack.Pick(r.snapshot.Nodes, victims, r.rand))
		left.deletions -= victims
	}
}

func (r *run) follow(ctx context.Context, plan Plan) {
	links := make([][]int, len(plan.Graph.Nodes))
	r.listLinks(links)
	for step := range plan.victims(links, r.rand) {
		if !r.goesOn(ctx) {
			return
		}
		if plan.BeforeStep != nil {
			plan.BeforeStep()
		}
		var victims []string
		for _, node := range step {
			victims = append(victims, world.ID(node))
		}
		r.kill(victims)
		r.listLinks(links)
	}
}

// listLinks fills in each live node's live peers, in order.
func (r *run) listLinks(links [][]int) {
	clear(links)
	for _, node := range r.snapshot.Nodes {
		u := world.Index(node.ID)
		for _, link := range node.Links {
			if v := world.Index(link.Peer); r.world.StateOf(v) == world.Running {
				links[u] = append(links[u], v)
			}
		}
		slices.Sort(links[u])
	}
}

// steps are those that a plan has left.
type steps struct{ deletions, insertions int }

func (s steps) total() int { return s.deletions + s.insertions }

// takeInsertion reports whether the next step is an insertion. The last nodes
// must stay until nothing more is to be inserted next to them.
func (s *steps) takeInsertion(alive, batch int, rng *rand.Rand) bool {
	taken := s.insertions > 0 && (alive <= max(batch, 2) || rng.IntN(s.total()) < s.insertions)
	if taken {
		s.insertions--
	}
	return taken
}

// A run is a world under attack.
type run struct {
	*chronicle
	world *world.World
}

func newRun(setup Setup, cfg world.Config) *run {
	r := &run{newChronicle(setup), world.New(cfg)}
	populate(r.world, setup.Graph)
	r.judge("at the start", 0)
	return r
}

func (r *run) kill(victims []string) {
	first := len(r.report.Deleted)
	for _, victim := range victims {
		node := world.Index(victim)
		r.report.Deleted = append(r.report.Deleted, r.names[node])
		r.world.Kill(node, world.Crash)
	}
	// After one death, settled must mean repaired. After several, trees may look
	// settled for the moment that it takes them to find each other. A
	// bridge is in no will, so its loss too is mended only at the rendezvous.
	var patience time.Duration
	if len(victims) > 1 || r.verdict.Bridges > 0 {
		patience, r.overlapped = 10*time.Second, true
	}
	step := Step{Deleted: slices.Clone(r.report.Deleted[first:])}
	step.RoundTrips, step.WaitedMillis = timeRepair(r.world, func() { r.judge(fmt.Sprintf("after deleting %q", step.Deleted), patience) })
	step.Stretch = r.verdict.MaxStretch
	r.report.Steps, r.report.RoundTrips = append(r.report.Steps, step), max(r.report.RoundTrips, step.RoundTrips)
}

func (r *run) insert() {
	name, peers := r.newcomer(r.world.In(world.Running))
	r.world.Add(peers, nil)
	r.judge("after inserting "+name, 0)
}

// judge lets the overlay settle, and gives the promises patience to come true.
func (r *run) judge(when string, patience time.Duration) {
	for deadline := r.world.Now() + patience; ; r.world.RunFor(patience / 20) {
		if err := r.world.Settle(settleLimit); err != nil {
			r.unsettled(when, err)
			return
		}
		if r.look(); len(r.verdict.Violations) == 0 || r.world.Now() >= deadline {
			r.record(when, r.verdict)
			return
		}
	}
}

func (r *run) look() { r.judgeWhole(r.world.Snapshot(r.world.In(world.Running))) }

func (r *run) finish() Report {
	return r.conclude(r.world.Snapshot(r.world.In(world.Running)), r.world.Counts())
}
