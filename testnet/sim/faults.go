package sim

import (
	"context"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"
)

// FaultReport is the outcome of Faults.
type FaultReport struct {
	Seeds uint64 `json:"seeds"`
	// Scenarios counts the seeds that picked each scenario.
	Scenarios map[string]uint64 `json:"scenarios"`
	// Rules counts how often each rule fired, over all nodes and seeds.
	Rules map[string]uint64 `json:"rules"`
	// FalseFailures counts, by scenario, the seeds in which a member was called failed
	// although it had run all along, and there had been no partition.
	FalseFailures map[string]uint64 `json:"false_failures"`
	// SlowestSeconds is the most virtual time that any seed took to keep its
	// promises once its faults had ended, and SlowestSeed is that seed.
	SlowestSeconds float64   `json:"slowest_seconds"`
	SlowestSeed    uint64    `json:"slowest_seed"`
	Failures       []Failure `json:"failures"`
}

// Failure is a seed that broke a promise.
type Failure struct {
	Seed     uint64 `json:"seed"`
	Scenario string `json:"scenario"`
	Problem  string `json:"problem"`
	// Trace has a line for each fault and event, the last maxTraceLines at most.
	Trace []string `json:"trace"`
}

const (
	// maxFailures is the number of failed seeds after which Faults stops.
	maxFailures   = 10
	maxTraceLines = 300
)

// Faults runs seeds from setup.Seed upwards, on all cores. Each seed picks a
// scenario of faults, and ends in a calm in which every promise must come true
// and the overlay fall quiet. progress, if set, is told the seeds done so far.
// Faults fails only if ctx ends; a broken promise is in the report.
func Faults(ctx context.Context, setup Setup, seeds uint64, progress func(done uint64)) (FaultReport, error) {
	report := FaultReport{Scenarios: map[string]uint64{}, Rules: map[string]uint64{}, FalseFailures: map[string]uint64{}, Failures: []Failure{}}
	// Seeds run in batches, and are added up in order, so that the report does
	// not depend on how the cores were scheduled.
	const batchSize = 256
	for report.Seeds < seeds {
		setup := setup
		setup.Seed += report.Seeds
		for _, o := range runBatch(ctx, setup, min(batchSize, seeds-report.Seeds)) {
			if err := ctx.Err(); err != nil {
				return FaultReport{}, err
			}
			report.add(setup, o)
			if len(report.Failures) == maxFailures {
				return report, nil
			}
		}
		if progress != nil {
			progress(report.Seeds)
		}
	}
	return report, nil
}

func runBatch(ctx context.Context, setup Setup, seeds uint64) []outcome {
	outcomes := make([]outcome, seeds)
	next := make(chan uint64, seeds)
	for i := range seeds {
		next <- i
	}
	close(next)

	workers := runtime.GOMAXPROCS(0)
	if setup.Trace != nil {
		workers = 1
	}
	var group sync.WaitGroup
	for range workers {
		group.Go(func() {
			for i := range next {
				if ctx.Err() == nil {
					setup := setup
					setup.Seed += i
					outcomes[i] = runTrial(setup, setup.faultConfig())
				}
			}
		})
	}
	group.Wait()
	return outcomes
}

type outcome struct {
	seed         uint64
	scenario     string
	counts       map[string]uint64
	slowest      time.Duration
	problem      error
	falseFailure bool
}

func (r *FaultReport) add(setup Setup, o outcome) {
	r.Seeds++
	r.Scenarios[o.scenario]++
	if o.falseFailure {
		r.FalseFailures[o.scenario]++
	}
	for rule, count := range o.counts {
		r.Rules[rule] += count
	}
	if seconds := o.slowest.Seconds(); seconds > r.SlowestSeconds {
		r.SlowestSeconds, r.SlowestSeed = seconds, o.seed
	}
	if o.problem == nil {
		return
	}
	// The seed replays exactly, so only a run that failed pays for a trace.
	var trace strings.Builder
	setup.Seed = o.seed
	cfg := setup.faultConfig()
	cfg.Trace, cfg.TraceMessages = &trace, false
	runTrial(setup, cfg)
	lines := strings.Split(strings.TrimRight(trace.String(), "\n"), "\n")
	lines = slices.Clone(lines[max(0, len(lines)-maxTraceLines):])
	r.Failures = append(r.Failures, Failure{Seed: o.seed, Scenario: o.scenario, Problem: o.problem.Error(), Trace: lines})
}
