package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/healing/protocols"
	"github.com/healnode/healnode/testnet/attack"
	"github.com/healnode/healnode/testnet/sim"
	"github.com/healnode/healnode/testnet/topology"
)

func simulateCommand() *cli.Command {
	return &cli.Command{
		Name:      "simulate",
		Usage:     "run the daemon's protocol code on a seeded network in virtual time",
		ArgsUsage: "TOPOLOGY",
		Description: "Attacks TOPOLOGY, or kills the nodes that you choose, and judges the promises after every step. TOPOLOGY may be\n" +
			"what \"healnode graph\" exports. With --faults, each seed picks a schedule of overlapping failures instead, and a\n" +
			"topology if none is given. The same seed always gives the same output.",
		Flags: append(killFlags(),
			&cli.StringFlag{Name: "attack", Usage: "pick victims by `NAME`: " + strings.Join(append(attack.Names(), attack.StrategyNames()...), ", "), Value: "max-degree"},
			&cli.StringFlag{Name: "deletions", Usage: "kill `COUNT` nodes, or a share such as 25%", Value: "50%", DefaultText: "50%, or to the attack's end"},
			&cli.IntFlag{Name: "batch", Usage: "kill `K` nodes at once", Value: 1, DefaultText: "1, or for a clump a node and its neighbours"},
			&cli.Float64Flag{Name: "tolerance", Usage: "in a cascade, let a node's load grow by the share `T`", Value: attack.DefaultTolerance},
			&cli.StringFlag{Name: "svg", Usage: "draw the overlay before and after, with its repair trees, into `FILE`", TakesFile: true},
			testnetSeedFlag(),
			&cli.StringFlag{Name: "protocol", Usage: "heal with `NAME`", Value: protocols.Default},
			&cli.UintFlag{Name: "max-trees", Usage: "let a node hold at most `K` places", Value: 8},
			&cli.UintFlag{Name: "insertions", Usage: "add `COUNT` new nodes in the course of the attack"},
			&cli.BoolFlag{Name: "faults", Usage: "play crashes, freezes, restarts, partitions and more"},
			&cli.BoolFlag{Name: "restricted", Usage: "with --faults, put hosts behind NATs and firewalls, so that links need relays"},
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

	plan, err := simulationPlan(c, setup)
	if err != nil {
		return usageError{err}
	}
	report, drawErr := sim.Run(c.Context, plan)
	if c.Err() != nil {
		return c.Err()
	}
	if plan.Draw && drawErr == nil {
		drawErr = os.WriteFile(c.String("svg"), report.SVG, 0o644)
	}
	if c.Bool("json") {
		err = printJSON(c.App.Writer, report)
	} else {
		err = describeSimulation(newScreen(c.App.Writer), plan, report)
	}
	return errors.Join(err, drawErr, brokenPromises(report.Violations))
}

func simulationPlan(c *cli.Context, setup sim.Setup) (plan sim.Plan, err error) {
	plan = sim.Plan{Setup: setup, Batch: c.Int("batch"), Insertions: int(c.Uint("insertions")), Draw: c.IsSet("svg")}
	name, nodes := c.String("attack"), len(setup.Graph.Nodes)
	if plan.Deletions, err = attack.ParseDeletions(c.String("deletions"), nodes); err != nil {
		return plan, err
	}
	switch steps := killSteps(c); {
	case len(steps) > 0:
		var victims [][]int
		victims, err = chooseVictims(setup.Graph, steps)
		plan.Strategy, plan.Deletions = attack.Chosen(victims), nodes
	case slices.Contains(attack.Names(), name):
		plan.Attack, err = attack.Lookup(name)
	default:
		plan.Strategy, err = attack.LookupStrategy(name)
		plan.Strategy.Tolerance = c.Float64("tolerance")
		if c.IsSet("batch") {
			plan.Strategy.Size = plan.Batch
		}
		// Clumps could go on for as long as there are nodes. The others have an end.
		if name != attack.ClumpName && !c.IsSet("deletions") {
			plan.Deletions = nodes
		}
	}
	if err == nil && plan.Draw {
		err = checkDrawingPath(c.String("svg"), c.Args().First())
	}
	if err != nil {
		return plan, err
	}
	return plan, plan.Check()
}

// checkDrawingPath finds out before the work whether path can take the drawing.
func checkDrawingPath(path, topologyPath string) error {
	existing, err := os.Stat(path)
	if err != nil {
		if _, err := os.Stat(filepath.Dir(path)); err != nil || path == "" {
			return fmt.Errorf("cannot write %q: there is no such directory; give another --svg", path)
		}
		return nil
	}
	if input, err := os.Stat(topologyPath); existing.IsDir() || err == nil && os.SameFile(existing, input) {
		return fmt.Errorf("cannot write %q, which is a directory or the topology itself; give another --svg", path)
	}
	return nil
}

// maxInsertions is far more than a run has the time for.
const maxInsertions = 1_000_000

func simulationSetup(c *cli.Context) (setup sim.Setup, err error) {
	firstSet := func(flags ...string) string {
		if i := slices.IndexFunc(flags, c.IsSet); i >= 0 {
			return flags[i]
		}
		return ""
	}
	attackFlag, killFlag := firstSet("attack", "deletions", "batch", "insertions", "tolerance"), firstSet("kill", "kill-tag")
	name := c.String("attack")
	var misuse string
	switch faults, isStrategy := c.Bool("faults"), slices.Contains(attack.StrategyNames(), name); {
	case c.NArg() > 1, c.NArg() == 0 && !faults:
		misuse = "give one topology: a file, or a generator such as ba:24:2"
	case faults && firstSet(attackFlag, killFlag, "svg") != "":
		misuse = "--faults picks its own failures; leave out --" + firstSet(attackFlag, killFlag, "svg")
	case killFlag != "" && attackFlag != "":
		misuse = "--" + killFlag + " chooses the victims; leave out --" + attackFlag
	case isStrategy && c.IsSet("insertions"):
		misuse = "the " + name + " attack plans for the nodes that there are; leave out --insertions"
	case isStrategy && c.IsSet("batch") && name != attack.ClumpName:
		misuse = "the " + name + " attack decides how many die at once; leave out --batch"
	case c.IsSet("tolerance") && (name != attack.CascadeName || !(c.Float64("tolerance") >= 0)):
		misuse = "--tolerance needs --attack cascade, and a share of 0 or more such as 0.5"
	case !faults && c.IsSet("seeds"):
		misuse = "--seeds needs --faults; to choose the seed of an attack, use --seed"
	case !faults && c.Bool("restricted"):
		misuse = "--restricted needs --faults"
	case c.Int("batch") < 1, c.Uint("max-trees") < 1, c.Uint64("seeds") < 1:
		misuse = "--batch, --max-trees and --seeds must each be at least 1"
	case c.Uint("insertions") > maxInsertions:
		misuse = fmt.Sprintf("--insertions must be at most %d", maxInsertions)
	}
	if misuse != "" {
		return setup, onUsageError(c, errors.New(misuse), false)
	}

	setup.Seed, setup.Restricted = c.Uint64("seed"), c.Bool("restricted")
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
		setup.Graph, err = loadLiveTopology(c)
	}
	return setup, err
}

// loadLiveTopology leaves out the nodes that were dead when an overlay was exported.
func loadLiveTopology(c *cli.Context) (*topology.Graph, error) {
	graph, err := loadTopology(c, c.Args().First(), killedTags(killSteps(c))...)
	if err != nil || len(graph.Dead) == 0 {
		return graph, err
	}
	if len(graph.Dead) == len(graph.Nodes) {
		return nil, usageError{errors.New("every node of the topology is dead; export the overlay while it runs")}
	}
	fmt.Fprintf(c.App.ErrWriter, "note: left out %s; the links that healed the overlay count as base edges\n", counted(len(graph.Dead), "dead node"))
	return graph.Live(), nil
}
