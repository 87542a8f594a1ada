// Command bench runs healnode, memberlist, GossipSub and bare libp2p streams on
// the same work, and sets the figures beside healnode's targets. It needs
// Linux.
//
// It is a module of its own, to keep those libraries out of healnode's.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"syscall"
	"time"

	"github.com/healnode/healnode/testnet/bench/internal/kernel"
	"github.com/healnode/healnode/testnet/bench/internal/report"
	"github.com/healnode/healnode/testnet/bench/internal/rows"
)

func main() { os.Exit(exitCode(os.Args[1:], os.Stdout, os.Stderr)) }

func exitCode(args []string, stdout, stderr io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	if order, isTrial := os.LookupEnv(orderVariable); isTrial {
		return serveTrial(ctx, order, stdout)
	}
	o, err := parseOptions(args, stdout)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	if err != nil {
		fmt.Fprintln(stderr, "bench:", err)
		return 2
	}
	if err := run(ctx, o, stdout, stderr); err != nil {
		fmt.Fprintln(stderr, "bench:", err)
		return 1
	}
	return 0
}

func run(ctx context.Context, o options, stdout, stderr io.Writer) error {
	dir, err := os.MkdirTemp("", "healnode-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	outcome := report.Report{Rounds: o.rounds, Machine: report.Machine{Cores: runtime.NumCPU(), Go: runtime.Version()}}
	outcome.Machine.CPU, outcome.Machine.Kernel, outcome.Machine.Load = kernel.Describe()
	checkout, err := findCheckout(ctx, stderr)
	if err != nil {
		return err
	}
	var page *manual
	if o.write {
		if page, err = openManual(ctx, checkout, outcome.Machine, o.rows); err != nil {
			return err
		}
	}
	if err := buildPrograms(ctx, &o.Settings, checkout, dir, stderr); err != nil {
		return err
	}

	text := stdout
	if o.json {
		text = io.Discard
	}
	fmt.Fprintf(text, "%v\nA ratio is the median of a figure's first line over that of its own line.\n\n", outcome.Machine)
	r, began := runner{options: o, dir: dir, progress: stderr}, time.Now()
	for _, row := range o.rows {
		result := r.runRow(ctx, row)
		if ctx.Err() != nil {
			return errors.New("interrupted")
		}
		outcome.Rows = append(outcome.Rows, result)
		fmt.Fprintln(text, result)
		if page != nil {
			err = errors.Join(err, page.write(row.Key(), o.roundsOf(row), result))
		}
	}
	outcome.Seconds = time.Since(began).Seconds()
	fmt.Fprintln(text, outcome.Tally())

	if o.json {
		encoder := json.NewEncoder(stdout)
		encoder.SetIndent("", "  ")
		err = errors.Join(err, encoder.Encode(outcome))
	}
	if slices.ContainsFunc(outcome.Rows, func(row report.Row) bool { return len(row.Failures) > 0 }) {
		err = errors.Join(err, errors.New("a trial failed; the report says why"))
	}
	return errors.Join(err, writePlot(o, outcome))
}

func writePlot(o options, outcome report.Report) error {
	i := slices.IndexFunc(outcome.Rows, func(row report.Row) bool { return row.Name == rows.DegreeRow(o.Settings).Name })
	if o.plot == "" || i < 0 {
		return nil
	}
	plot := rows.DegreePlot(outcome.Rows[i])
	if len(plot.Points) == 0 {
		return errors.New("there is nothing to plot")
	}
	return os.WriteFile(o.plot, plot.SVG(), 0o644)
}
