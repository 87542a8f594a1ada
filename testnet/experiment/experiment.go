// Package experiment reruns the empirical study of Amitabh Trehan's thesis in the
// simulator: each healer against each attack, on many graphs, until no node is
// left. It writes the figures as CSV and SVG.
package experiment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/healnode/healnode/testnet/attack"
	"github.com/healnode/healnode/testnet/topology"
)

const (
	// level and general bring their own graphs: complete trees of these arities.
	level, general           = attack.LevelName, attack.GeneralName
	levelArity, generalArity = 4, 3

	// maxDepth gives a tree of 21,845 nodes.
	maxDepth     = 7
	maxInstances = 10_000
)

// Plan is a study. The same plan always gives the same results.
type Plan struct {
	// Topologies are files or generators, as topology.Load takes them.
	Topologies []string
	// Columns are as in topology.Options.
	Columns [2]string
	// Depth is that of the largest tree for the attack "level". The attack "general"
	// gets trees of one level more.
	Depth int
	// Healers and Attacks are among those that the functions of these names list.
	Healers, Attacks []string
	// Instances is the number of runs of each healer under each attack on each
	// topology. Each has its own seed, and so its own graph if that is random.
	Instances int
	Seed      uint64
}

// Attacks lists the attacks that a plan can name.
func Attacks() []string { return append(attack.Names(), attack.StrategyNames()...) }

// overlaps reports whether an attack kills several nodes at once.
func overlaps(name string) bool {
	strategy, err := attack.LookupStrategy(name)
	return err == nil && strategy.Overlaps()
}

func onTrees(name string) bool { return name == level || name == general }

// Study is a plan that has been checked, with its topologies read.
type Study struct {
	plan Plan
	// cells are in the order of the results.
	cells []cell
}

// A cell is a healer under an attack on a topology.
type cell struct {
	subject
	attack string
	healer healer
}

// A subject is a topology. Its graph is that of the first instance.
type subject struct {
	spec    string
	options topology.Options
	graph   *topology.Graph
}

// New checks a plan. An error is the plan's fault, and says how to mend it.
func New(plan Plan) (*Study, error) {
	switch {
	case plan.Instances < 1 || plan.Instances > maxInstances:
		return nil, fmt.Errorf("cannot run %d instances; give 1 to %d", plan.Instances, maxInstances)
	case slices.ContainsFunc(plan.Attacks, onTrees) && (plan.Depth < 1 || plan.Depth > maxDepth):
		return nil, fmt.Errorf("cannot attack trees of depth %d; give 1 to %d", plan.Depth, maxDepth)
	}
	if err := cmp.Or(checkNames("healer", plan.Healers, Healers()), checkNames("attack", plan.Attacks, Attacks())); err != nil {
		return nil, err
	}
	graphs, err := plan.load(plan.Topologies)
	if err != nil {
		return nil, err
	}

	s := &Study{plan: plan}
	for _, name := range Attacks() {
		if !slices.Contains(plan.Attacks, name) {
			continue
		}
		subjects := graphs
		if onTrees(name) {
			if subjects, err = plan.load(trees(name, plan.Depth)); err != nil {
				return nil, err
			}
		}
		if len(subjects) == 0 {
			return nil, fmt.Errorf("the %s attack has no graph to run on; give a size or a topology", name)
		}
		for _, subject := range subjects {
			if strategy, err := attack.LookupStrategy(name); err == nil {
				if err := strategy.Check(len(subject.graph.Nodes), subject.graph.Edges); err != nil {
					return nil, err
				}
			}
			for _, h := range healers() {
				// The baselines are made for one death at a time.
				if slices.Contains(plan.Healers, h.Name) && (!h.baseline || !overlaps(name)) {
					s.cells = append(s.cells, cell{subject, name, h})
				}
			}
		}
	}
	if len(s.cells) == 0 {
		return nil, errors.New("there is nothing to run; give at least one healer and one attack, and for a clump or a cascade a protocol")
	}
	return s, nil
}

func checkNames(kind string, names, known []string) error {
	for _, name := range names {
		if !slices.Contains(known, name) {
			return fmt.Errorf("unknown %s %q; use any of %s", kind, name, strings.Join(known, ", "))
		}
	}
	return nil
}

func trees(name string, depth int) (specs []string) {
	arity, least := levelArity, 1
	if name == general {
		arity, least = generalArity, 2
	}
	for d := range depth {
		specs = append(specs, fmt.Sprintf("tree:%d:%d", arity, least+d))
	}
	return specs
}

// load returns each topology once, smallest first.
func (p Plan) load(specs []string) (subjects []subject, err error) {
	for _, spec := range slices.Compact(slices.Sorted(slices.Values(specs))) {
		options := topology.Options{Columns: p.Columns}
		g, err := options.Load(spec, p.Seed)
		if err != nil {
			return nil, err
		}
		if len(g.Edges) == 0 {
			return nil, fmt.Errorf("topology %s has no edge, so there is nothing to heal; give another", spec)
		}
		subjects = append(subjects, subject{spec, options, g})
	}
	slices.SortStableFunc(subjects, func(a, b subject) int { return cmp.Compare(len(a.graph.Nodes), len(b.graph.Nodes)) })
	return subjects, nil
}

// Notes says what was dropped or assumed in reading the topologies.
func (s *Study) Notes() (notes []string) {
	for _, c := range s.cells {
		for _, note := range c.graph.Notes {
			if note = c.spec + ": " + note; !slices.Contains(notes, note) {
				notes = append(notes, note)
			}
		}
	}
	return notes
}

// Run carries the study out on all cores. progress, if set, is told the share of
// the work that is done, by one goroutine at a time. A broken promise is no error:
// it is in the results.
func (s *Study) Run(ctx context.Context, progress func(share float64)) (*Results, error) {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)

	runs := make([]run, len(s.cells)*s.plan.Instances)
	cellOf := func(job int) cell { return s.cells[job/s.plan.Instances] }
	jobs, total := make(chan int, len(runs)), 0
	for job := range runs {
		jobs <- job
		total += len(cellOf(job).graph.Nodes)
	}
	close(jobs)

	var (
		group sync.WaitGroup
		mutex sync.Mutex
		done  int
	)
	for range runtime.GOMAXPROCS(0) {
		group.Go(func() {
			for job := range jobs {
				c, seed := cellOf(job), s.plan.Seed+uint64(job%s.plan.Instances)
				var err error
				if runs[job], err = c.run(ctx, seed); err != nil {
					fail(err)
					return
				}
				mutex.Lock()
				if done += len(c.graph.Nodes); progress != nil {
					progress(float64(done) / float64(total))
				}
				mutex.Unlock()
			}
		})
	}
	group.Wait()
	if err := context.Cause(ctx); err != nil {
		return nil, err
	}

	results := summarize(runs, s.plan.Instances)
	var err error
	results.timeline, err = drawTimeline(s.plan)
	return results, err
}
