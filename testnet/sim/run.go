package sim

import (
	"context"
	"fmt"
	"math/rand/v2"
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
}

// Run carries out a plan, and judges the promises after every step. It fails
// only if ctx ends; a broken promise is in the report.
func Run(ctx context.Context, plan Plan) (Report, error) {
	batch := max(plan.Batch, 1)
	if batch == 1 && len(plan.Graph.Nodes) > largeNodes {
		return runLarge(ctx, plan)
	}
	r := newRun(plan.Setup, plan.worldConfig())
	for left := (steps{plan.Deletions, plan.Insertions}); left.total() > 0 && len(r.report.Violations) == 0; {
		if err := ctx.Err(); err != nil {
			return Report{}, err
		}
		if left.takeInsertion(len(r.snapshot.Nodes), batch, r.rand) {
			r.insert()
			continue
		}
		victims := min(batch, left.deletions)
		r.kill(plan.Attack.Pick(r.snapshot.Nodes, victims, r.rand))
		left.deletions -= victims
	}
	return r.finish(), nil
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
	// settled for the moment that it takes them to find each other.
	var patience time.Duration
	if len(victims) > 1 {
		patience, r.overlapped = 10*time.Second, true
	}
	r.judge(fmt.Sprintf("after deleting %q", r.report.Deleted[first:]), patience)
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
