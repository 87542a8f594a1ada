package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/bench/internal/rows"
)

type options struct {
	rows.Settings
	rows   []rows.Row
	rounds int
	seed   uint64
	only   string
	json   bool
	plot   string
	write  bool
}

func allRows(s rows.Settings) []rows.Row { return slices.Concat(rows.Comparisons(s), rows.Scale(s)) }

func parseOptions(args []string, help io.Writer) (o options, err error) {
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	var checks []func() error
	count := func(into *int, name string, value, least, most int, usage string) {
		flags.IntVar(into, name, value, usage)
		checks = append(checks, func() error { return within(name, *into, least, most) })
	}
	duration := func(into *time.Duration, name string, value time.Duration, usage string) {
		flags.DurationVar(into, name, value, usage)
		checks = append(checks, func() error { return within(name, *into, 100*time.Millisecond, 24*time.Hour) })
	}
	names := flags.String("rows", "", "the `ROWS` to run, with commas between (default: all that compare)")
	count(&o.rounds, "rounds", 3, 1, 100, "rounds of each row, each on a graph of its own; rest, processes, hosts and soak have one")
	flags.Uint64Var(&o.seed, "seed", 1, "the seed of the first round's graph and victims")
	flags.StringVar(&o.only, "only", "", "run only the `CONTESTANT` of that name, such as healnode")
	flags.BoolVar(&o.json, "json", false, "print JSON, with every sample")
	flags.BoolVar(&o.write, "write", false, "write the figures of the rows that are run into docs/performance.md")
	flags.StringVar(&o.plot, "plot", "", "write the row degree to this SVG `FILE`")
	flags.StringVar(&o.Healnode, "healnode", "", "the healnode `PROGRAM` to run as processes (default: built from this checkout)")
	flags.StringVar(&o.Topology, "topology", "", "the `TOPOLOGY` of the rows processes, hosts and simulate: a file, or such as ba:200:2")
	flags.StringVar(&o.CPUProfile, "cpuprofile", "", "write a profile of healnode's last round of saturate or bulk to this `FILE`")
	count(&o.Processes, "processes", 32, 4, 256, "nodes against memberlist, and half the highest degree in the row degree")
	count(&o.Hosts, "hosts", 64, 4, 1024, "nodes against GossipSub")
	count(&o.Senders, "senders", 8, 1, 1024, "hosts that broadcast")
	count(&o.Small, "small", 20, 4, 256, "the smaller size in the row rest")
	count(&o.Large, "large", 200, 4, 1024, "the larger size in the row rest")
	count(&o.SoakNodes, "soak-nodes", 50, 5, 256, "nodes in the soak")
	count(&o.TreeNodes, "tree-nodes", 24, 4, 256, "nodes in the rows repair-200ms and private-200ms, of which a sixth die")
	count(&o.Message, "message", overlay.MaxMessage, 16, overlay.MaxMessage, "bytes of a message in the rows saturate, bulk and uplink")
	count(&o.Flaps, "flaps", 2, 1, 100, "how often the node in the row flap loses its inbound packets")
	duration(&o.Flap, "flap", 20*time.Second, "how long each such loss lasts, and the time after it")
	duration(&o.Idle, "idle", time.Minute, "how long the rows idle and rest measure")
	duration(&o.Partition, "partition", time.Minute, "how long a partition lasts")
	duration(&o.Burst, "burst", 3*time.Second, "how long a stream of broadcasts lasts; twice that in saturate and bulk, and three times in repair-200ms and private-200ms")
	duration(&o.Soak, "soak", 20*time.Minute, "how long the soak lasts")

	if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
		printHelp(help, flags, o.Settings)
		return o, err
	} else if err != nil {
		return o, fmt.Errorf("%w; see --help", err)
	}
	if flags.NArg() > 0 {
		return o, fmt.Errorf("unexpected argument %q; choose rows with --rows, and a topology with --topology", flags.Arg(0))
	}
	checks = append(checks, func() error { return o.chooseRows(*names) }, o.checkRows, o.checkPlot, func() error { return o.checkWrite(flags) })
	for _, check := range checks {
		if err := check(); err != nil {
			return o, err
		}
	}
	return o, nil
}

func within[N int | time.Duration](name string, value, least, most N) error {
	if value < least || value > most {
		return fmt.Errorf("--%s %v is out of range; give from %v to %v", name, value, least, most)
	}
	return nil
}

func (o *options) chooseRows(names string) error {
	if names == "" {
		o.rows = rows.Comparisons(o.Settings)
		return nil
	}
	all := allRows(o.Settings)
	for name := range strings.SplitSeq(names, ",") {
		i := slices.IndexFunc(all, func(row rows.Row) bool { return row.Name == strings.TrimSpace(name) })
		if i < 0 {
			return fmt.Errorf("there is no row %q; --help lists them", name)
		}
		o.rows = append(o.rows, all[i])
	}
	return nil
}

func (o *options) runs(name string) bool {
	return slices.ContainsFunc(o.rows, func(row rows.Row) bool { return row.Name == name })
}

func (o *options) checkRows() error {
	for _, row := range o.rows {
		if o.only != "" && !slices.ContainsFunc(row.Contestants, func(c rows.Contestant) bool { return c.Name == o.only }) {
			return fmt.Errorf("the row %s has no contestant %q; change --only or --rows", row.Name, o.only)
		}
	}
	if o.Small >= o.Large {
		return fmt.Errorf("--small (%d) must be less than --large (%d)", o.Small, o.Large)
	}
	switch daemons := o.runs("processes") || o.runs("hosts"); {
	case (daemons || o.runs("simulate")) != (o.Topology != ""):
		return errors.New("--topology and the rows processes, hosts or simulate go together; give both")
	case daemons:
		g, err := base.Load(o.Topology, o.seed)
		if err == nil && (len(g) < 4 || len(g) > 4096) {
			err = fmt.Errorf("--topology has %d nodes; give one of 4 to 4096", len(g))
		}
		return err
	}
	return nil
}

func (o *options) checkPlot() error {
	if o.plot == "" {
		return nil
	}
	if !o.runs(rows.DegreeRow(o.Settings).Name) {
		return errors.New("--plot draws the row degree; add it to --rows")
	}
	if _, err := os.Stat(filepath.Dir(o.plot)); err != nil {
		return fmt.Errorf("--plot: %w; make that folder first", err)
	}
	return nil
}

// checkWrite keeps out of the manual what its words do not describe.
func (o *options) checkWrite(flags *flag.FlagSet) (err error) {
	flags.Visit(func(f *flag.Flag) {
		if o.write && !slices.Contains([]string{"write", "rows", "rounds", "topology", "json", "plot"}, f.Name) {
			err = fmt.Errorf("the manual shows every contestant at the default sizes; leave out --%s or --write", f.Name)
		}
	})
	return err
}

func printHelp(w io.Writer, flags *flag.FlagSet, s rows.Settings) {
	fmt.Fprintln(w, "Usage: go -C testnet/bench run . [FLAGS]")
	fmt.Fprintln(w, "\nThe exit code is 1 if a trial failed or a promise was broken. A missed target shows only in the report.")
	s.Topology = "TOPOLOGY"
	list := func(title string, all []rows.Row) {
		fmt.Fprintf(w, "\n%s:\n", title)
		for _, row := range all {
			fmt.Fprintf(w, "  %-13s %s\n", row.Name, row.Work)
		}
	}
	list("Rows that compare", rows.Comparisons(s))
	list("Rows of healnode alone", rows.Scale(s))
	fmt.Fprintln(w, "\nFlags:")
	flags.SetOutput(w)
	flags.PrintDefaults()
}
