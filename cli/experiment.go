package cli

import (
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/attack"
	"github.com/healnode/healnode/testnet/experiment"
)

func experimentCommand() *cli.Command {
	usualAttacks := append(attack.Names(), attack.LevelName)
	return &cli.Command{
		Name:      "experiment",
		Usage:     "measure every healer under every attack in the simulator, and plot the results",
		ArgsUsage: "[TOPOLOGY...]",
		Description: "Deletes the nodes of each TOPOLOGY one at a time, or those of Barabási–Albert graphs if none is given, and writes\n" +
			"CSV files, SVG plots and a page of them all. The whole study takes about half an hour of one core. The same seed gives the same files.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "out", Usage: "write the files into `DIR`, over those of an earlier run", Value: "healnode-experiment"},
			&cli.BoolFlag{Name: "quick", Usage: "default to --sizes 25,50,100,200 --instances 3 --depth 3"},
			&cli.StringFlag{Name: "sizes", Usage: "generate graphs of `N,...` nodes", Value: "30,100,300,1000"},
			&cli.IntFlag{Name: "edges", Usage: "give each node of a generated graph `M` edges to older ones", Value: 2},
			&cli.IntFlag{Name: "instances", Usage: "average `COUNT` runs for each point", Value: 30},
			&cli.StringFlag{Name: "healers", Usage: "heal with `NAME,...`: " + strings.Join(experiment.Healers(), ", "), Value: strings.Join(experiment.Healers(), ","), DefaultText: "all"},
			&cli.StringFlag{Name: "attacks", Usage: "attack by `NAME,...`: " + strings.Join(experiment.Attacks(), ", "), Value: strings.Join(usualAttacks, ",")},
			&cli.IntFlag{Name: "depth", Usage: "run the level attack on 4-ary trees of depth 1 to `D`, and the general attack on ternary ones of 2 to D + 1", Value: 5},
			columnsFlag(),
			testnetSeedFlag(),
			jsonFlag(),
		},
		Action: runExperiment,
	}
}

func experimentPlan(c *cli.Context) (experiment.Plan, error) {
	plan := experiment.Plan{
		Topologies: c.Args().Slice(), Healers: commaList(c.String("healers")), Attacks: commaList(c.String("attacks")),
		Instances: c.Int("instances"), Depth: c.Int("depth"), Seed: c.Uint64("seed"),
	}
	var err error
	if plan.Columns, err = chosenColumns(c); err != nil {
		return plan, err
	}
	sizes := c.String("sizes")
	if c.Bool("quick") {
		if !c.IsSet("sizes") {
			sizes = "25,50,100,200"
		}
		if !c.IsSet("instances") {
			plan.Instances = 3
		}
		if !c.IsSet("depth") {
			plan.Depth = 3
		}
	}
	switch {
	case !c.Args().Present():
		for _, size := range commaList(sizes) {
			plan.Topologies = append(plan.Topologies, fmt.Sprintf("ba:%s:%d", size, c.Int("edges")))
		}
	case c.IsSet("sizes") || c.IsSet("edges"):
		return plan, onUsageError(c, errors.New("--sizes and --edges describe generated graphs; leave them out, or the topology"), false)
	case !c.IsSet("attacks"):
		// The level attack brings its own trees, which are not what was asked about.
		plan.Attacks = attack.Names()
	}
	return plan, nil
}

func commaList(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ' ' })
}

func runExperiment(c *cli.Context) error {
	plan, err := experimentPlan(c)
	if err != nil {
		return err
	}
	study, err := experiment.New(plan)
	if err != nil {
		return usageError{err}
	}
	for _, note := range study.Notes() {
		fmt.Fprintln(c.App.ErrWriter, "note:", printable(note))
	}
	dir := c.String("out")
	if err := prepareOutput(dir); err != nil {
		return usageError{fmt.Errorf("cannot write into %q: %w; give another --out", dir, err)}
	}

	// A simulation makes much garbage and keeps little.
	defer debug.SetGCPercent(debug.SetGCPercent(400))
	bar := &progressBar{screen: newScreen(c.App.ErrWriter), started: time.Now()}
	results, err := study.Run(c.Context, bar.draw)
	bar.erase()
	if err != nil {
		return err
	}

	// The report goes out even if the files cannot, since it took long to make.
	files, writeErr := results.Write(dir)
	if c.Bool("json") {
		err = printJSON(c.App.Writer, results)
	} else {
		err = describeExperiment(newScreen(c.App.Writer), results, fmt.Sprintf("%s in %s; index.html shows the plots", counted(len(files), "file"), printable(dir)))
	}
	if len(results.Problems) > 0 {
		err = errors.Join(err, fmt.Errorf("%s broke a promise", counted(len(results.Problems), "run")))
	}
	return errors.Join(writeErr, err)
}

// prepareOutput finds out before the work whether dir can take the results.
func prepareOutput(dir string) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return errors.Unwrap(err) // the caller names the path
	}
	probe, err := os.CreateTemp(dir, "")
	if err != nil {
		return errors.Unwrap(err)
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// describeExperiment prints the means for the largest topology of each attack.
func describeExperiment(out *screen, r *experiment.Results, written string) error {
	largest := map[string]string{}
	for _, row := range r.Rows {
		largest[row.Attack] = row.Topology
	}
	attack := ""
	for _, row := range r.Rows {
		if row.Topology != largest[row.Attack] {
			continue
		}
		if row.Attack != attack {
			attack = row.Attack
			out.printf("%s\n", out.paint(bold, fmt.Sprintf("%s attack on %s, mean of %s", attack, printable(row.Topology), counted(row.Instances, "run"))))
			out.printf("%s\n", out.paint(faint, "  healer            degree increase  stretch  messages a deletion  rounds"))
		}
		mean := func(measure string) float64 { return row.Measures[measure].Mean }
		if row.Splits > 0 {
			out.printf("  %-17s split in %d of %d, after %.1f deletions\n", row.Healer, row.Splits, row.Instances, mean("deleted"))
			continue
		}
		out.printf("  %-17s %15.1f %8.1f %20.1f %7.1f\n",
			row.Healer, mean("degree_increase"), mean("stretch"), mean("messages_per_deletion"), mean("rounds_per_deletion"))
	}
	const listed = 10 // --json has them all
	for _, problem := range r.Problems[:min(len(r.Problems), listed)] {
		out.sentence(red, "broken", printable(problem))
	}
	out.printf("Wrote %s.\n", written)
	return out.err
}

// A progressBar keeps to one line of a terminal, and draws nothing anywhere else.
type progressBar struct {
	*screen
	started, drawn time.Time
}

func (b *progressBar) draw(share float64) {
	if !b.symbols || time.Since(b.drawn) < 100*time.Millisecond {
		return
	}
	b.drawn = time.Now()
	width := min(b.width-20, 50)
	full := int(share * float64(width))
	b.printf("\r%s%s %3.0f%%  %s\x1b[K", b.paint(cyan, strings.Repeat("█", full)), b.paint(faint, strings.Repeat("░", width-full)),
		100*share, time.Since(b.started).Round(time.Second))
}

func (b *progressBar) erase() {
	if b.symbols {
		b.printf("\r\x1b[K")
	}
}
