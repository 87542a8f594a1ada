package sim

import (
	"context"
	"fmt"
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
	world *world.World
	rand  *rand.Rand
	// names are the topology's own IDs, and then those of inserted nodes.
	names []string
	// overlapped says that some step has killed several nodes at once.
	overlapped bool
	// snapshot and verdict are from after the last step.
	snapshot check.Snapshot
	verdict  check.Report
	report   Report
}

// blankRun returns a run that has no world yet.
func blankRun(setup Setup) *run {
	r := &run{
		rand:   rand.New(rand.NewPCG(setup.Seed, 0x61747461636b)),
		report: Report{Deleted: []string{}, Inserted: []string{}, Links: [][2]string{}, Violations: []check.Violation{}},
	}
	for _, node := range setup.Graph.Nodes {
		r.names = append(r.names, node.ID)
	}
	return r
}

func newRun(setup Setup, cfg world.Config) *run {
	r := blankRun(setup)
	r.world = world.New(cfg)
	populate(r.world, setup.Graph)
	r.judge("at the start", 0)
	return r
}

func (r *run) kill(victims []string) {
	first := len(r.report.Deleted)
	for _, victim := range victims {
		node := r.world.Index(victim)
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

// insert adds a node with base edges to between one and three live ones.
func (r *run) insert() {
	live := r.world.In(world.Running)
	r.rand.Shuffle(len(live), func(i, j int) { live[i], live[j] = live[j], live[i] })
	r.world.Add(slices.Clone(live[:min(len(live), 1+r.rand.IntN(3))]), nil)
	r.judge("after inserting "+r.nameNewcomer(), 0)
}

func (r *run) nameNewcomer() string {
	name := fmt.Sprint("new", len(r.report.Inserted))
	for slices.Contains(r.names[:len(r.names)-len(r.report.Inserted)], name) {
		name += "'"
	}
	r.names, r.report.Inserted = append(r.names, name), append(r.report.Inserted, name)
	return name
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

func (r *run) look() {
	r.snapshot = r.world.Snapshot(r.world.In(world.Running))
	r.verdict = check.Judge(r.snapshot, check.Options{Overlapped: r.overlapped, Seed: r.rand.Uint64()})
}

func (r *run) unsettled(when string, err error) {
	r.report.Violations = append(r.report.Violations, check.Violation{Promise: "settling", Detail: when + ": " + err.Error()})
}

func (r *run) record(when string, v check.Report) {
	total := &r.report
	total.MaxDegreeRatio = max(total.MaxDegreeRatio, v.MaxDegreeRatio)
	total.MaxDegreeIncrease = max(total.MaxDegreeIncrease, v.MaxDegreeIncrease)
	total.StretchSampled = total.StretchSampled || v.StretchSampled
	if v.MaxStretch > total.MaxStretch {
		total.MaxStretch, total.StretchBound = v.MaxStretch, v.StretchBound
	}
	for _, violation := range v.Violations {
		violation.Detail = when + ": " + violation.Detail + " (nK is the topology's node number K, from 0)"
		total.Violations = append(total.Violations, violation)
	}
}

func (r *run) finish() Report {
	counts := r.world.Counts()
	r.report.Messages, r.report.Waves = counts["repair-message"], counts["wave"]
	for _, node := range r.world.In(world.Running) {
		for _, link := range r.world.Describe(node).Links {
			if far := r.world.Index(link.Peer); node < far && !link.Broken {
				r.report.Links = append(r.report.Links, [2]string{r.names[node], r.names[far]})
			}
		}
	}
	return r.report
}
