package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/bench/internal/report"
	"github.com/healnode/healnode/testnet/bench/internal/rows"
)

const (
	// maxOverlap idle clusters take well under one core.
	maxOverlap = 6
	// startCost is about what a process takes to start and link. Overlapping trials
	// begin that far apart for each node, so that their busy moments fall apart too.
	startCost = 100 * time.Millisecond
)

// runner runs a row's trials: first together those that only wait, and then the
// others one by one, with the contestants taking turns.
type runner struct {
	options
	dir      string
	progress io.Writer
	mu       sync.Mutex
}

func (o options) roundsOf(row rows.Row) int {
	if row.Once {
		return 1
	}
	return o.rounds
}

func (r *runner) runRow(ctx context.Context, row rows.Row) report.Row {
	var waiting, busy []order
	for round := range r.roundsOf(row) {
		for _, c := range row.Contestants {
			switch o := (order{Settings: r.Settings, Row: row.Name, Contestant: c.Name, Seed: r.seed + uint64(round)}); {
			case r.only != "" && r.only != c.Name:
			case c.Waits:
				waiting = append(waiting, o)
			default:
				busy = append(busy, o)
			}
		}
	}
	return row.Report(slices.Concat(r.runTrials(ctx, waiting, maxOverlap), r.runTrials(ctx, busy, 1)))
}

func (r *runner) runTrials(ctx context.Context, orders []order, atOnce int) []report.Trial {
	trials := make([]report.Trial, len(orders))
	slots := make(chan struct{}, atOnce)
	var running sync.WaitGroup
	for i, o := range orders {
		var stagger time.Duration
		if slots <- struct{}{}; len(slots) > 1 {
			stagger = time.Duration(r.Processes) * startCost
		}
		if base.Sleep(ctx, stagger) != nil {
			break
		}
		running.Go(func() {
			defer func() { <-slots }()
			began := time.Now()
			if trials[i] = o.carryOut(ctx, r.dir); ctx.Err() != nil {
				return
			}
			r.mu.Lock()
			defer r.mu.Unlock()
			fmt.Fprintf(r.progress, "%s, seed %d, %s: %.0f s %s\n", o.Row, o.Seed, o.Contestant, time.Since(began).Seconds(), trials[i].Failure)
		})
	}
	running.Wait()
	return trials
}
