package cli

import (
	"errors"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/healing/protocols"
	"github.com/healnode/healnode/testnet/attack"
	"github.com/healnode/healnode/testnet/sim"
)

func simulateCommand() *cli.Command {
	return &cli.Command{
		Name:      "simulate",
		Usage:     "run the daemon's protocol code on a seeded network in virtual time",
		ArgsUsage: "TOPOLOGY",
		Description: "Attacks TOPOLOGY, and judges the promises after every step. With --faults, each seed picks a schedule of\n" +
			"overlapping failures instead, and a topology if none is given. The same seed always gives the same output.",
		Flags: append(campaignFlags(),
			&cli.StringFlag{Name: "protocol", Usage: "heal with `NAME`", Value: protocols.Default},
			&cli.UintFlag{Name: "max-trees", Usage: "let a node hold at most `K` places", Value: 8},
			&cli.UintFlag{Name: "insertions", Usage: "add `COUNT` new nodes in the course of the attack"},
			&cli.BoolFlag{Name: "faults", Usage: "play crashes, freezes, restarts, partitions and more"},
			&cli.Uint64Flag{Name: "seeds", Usage: "with --faults, run `COUNT` seeds, from --seed upwards", Value: 1},
			&cli.BoolFlag{Name: "trace", Usage: "write every fault, event and message to standard error"},
			columnsFlag(),
			jsonFlag(),
		),
		Action: simulate,
	}
}

func simulate(c *cli.Context) error {
	setup, err := simulationSetup(c)
	if err != nil {
		return err
	}
	defer tuneForSimulation(c.Context, setup.Graph)()
	if c.Bool("faults") {
		return simulateFaults(c, setup)
	}

	plan := sim.Plan{Setup: setup, Batch: c.Int("batch"), Insertions: int(c.Uint("insertions"))}
	if plan.Attack, err = attack.Lookup(c.String("attack")); err != nil {
		return usageError{err}
	}
	if plan.Deletions, err = attack.ParseDeletions(c.String("deletions"), len(setup.Graph.Nodes)); err != nil {
		return usageError{err}
	}
	report, err := sim.Run(c.Context, plan)
	if err != nil {
		return err
	}
	if c.Bool("json") {
		err = printJSON(c.App.Writer, report)
	} else {
		err = describeSimulation(newScreen(c.App.Writer), plan, report)
	}
	return errors.Join(err, brokenPromises(report.Violations))
}

// maxInsertions is far more than a run has the time for.
const maxInsertions = 1_000_000

func simulationSetup(c *cli.Context) (setup sim.Setup, err error) {
	attackOnly := []string{"attack", "deletions", "batch", "insertions"}
	var misuse string
	switch faults, i := c.Bool("faults"), slices.IndexFunc(attackOnly, c.IsSet); {
	case c.NArg() > 1, c.NArg() == 0 && !faults:
		misuse = "give one topology: a file, or a generator such as ba:24:2"
	case faults && i >= 0:
		misuse = "--faults picks its own failures; leave out --" + attackOnly[i]
	case !faults && c.IsSet("seeds"):
		misuse = "--seeds needs --faults; to choose the seed of an attack, use --seed"
	case c.Int("batch") < 1, c.Uint("max-trees") < 1, c.Uint64("seeds") < 1:
		misuse = "--batch, --max-trees and --seeds must each be at least 1"
	case c.Uint("insertions") > maxInsertions:
		misuse = fmt.Sprintf("--insertions must be at most %d", maxInsertions)
	}
	if misuse != "" {
		return setup, onUsageError(c, errors.New(misuse), false)
	}

	setup.Seed = c.Uint64("seed")
	if c.IsSet("max-trees") || !c.Bool("faults") {
		setup.MaxTrees = int(min(c.Uint("max-trees"), 1<<20))
	}
	if c.Bool("trace") {
		setup.Trace = c.App.ErrWriter
	}
	if setup.Protocol, err = protocols.Lookup(c.String("protocol")); err != nil {
		return setup, usageError{err}
	}
	if c.Args().Present() {
		setup.Graph, err = loadTopology(c, c.Args().First())
	}
	return setup, err
}

func describeSimulation(out *screen, plan sim.Plan, r sim.Report) error {
	out.printf("%s of %s, attacked by %s and healed with %s.\n",
		counted(len(r.Deleted), "deletion"), counted(len(plan.Graph.Nodes)+len(r.Inserted), "node"), plan.Attack, plan.Protocol.Name)
	out.row("repairs", counted(int(r.Messages), "message"), counted(int(r.Waves), "wave"))
	out.row("degree", fmt.Sprintf("at most %.2f times that in the base graph, and %d more", r.MaxDegreeRatio, r.MaxDegreeIncrease))
	stretch := fmt.Sprintf("at most %.2f", r.MaxStretch)
	if r.StretchBound > 0 {
		stretch += fmt.Sprintf(", where the bound was %d", r.StretchBound)
	}
	if r.StretchSampled {
		stretch += " (sampled)"
	}
	out.row("stretch", stretch)
	out.row("left", counted(len(r.Links), "link"))
	for _, v := range r.Violations {
		out.sentence(red, "broken", v.Promise+": "+printable(v.Detail))
	}
	if len(r.Violations) == 0 {
		out.printf("%s\n", out.paint(green, "Every promise held after every step."))
	}
	return out.err
}
