package cli

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/sim"
)

func simulateFaults(c *cli.Context, setup sim.Setup) error {
	seeds, progress := c.Uint64("seeds"), newScreen(c.App.ErrWriter)
	report, err := sim.Faults(c.Context, setup, seeds, func(done uint64) {
		if progress.symbols {
			progress.printf("\r%d of %d seeds", done, seeds)
		}
	})
	if progress.symbols {
		progress.printf("\r\x1b[K")
	}
	if err != nil {
		return err
	}
	if c.Bool("json") {
		err = printJSON(c.App.Writer, report)
	} else {
		err = describeFaults(newScreen(c.App.Writer), report)
	}
	if len(report.Failures) > 0 {
		err = errors.Join(err, fmt.Errorf("%s failed; to see every message of one, run this again with --seed %d --seeds 1 --trace",
			counted(len(report.Failures), "seed"), report.Failures[0].Seed))
	}
	return err
}

func describeFaults(out *screen, r sim.FaultReport) error {
	for _, failure := range r.Failures {
		out.printf("%s\n", out.paint(red, fmt.Sprintf("Seed %d (%s): %s", failure.Seed, failure.Scenario, printable(failure.Problem))))
		for _, line := range failure.Trace {
			out.printf("%s\n", line)
		}
		out.printf("\n")
	}
	tally := func(counts map[string]uint64) (items []string) {
		for _, name := range slices.Sorted(maps.Keys(counts)) {
			items = append(items, fmt.Sprintf("%s %d", name, counts[name]))
		}
		return items
	}
	out.row("played", tally(r.Scenarios)...)
	out.row("rules", tally(r.Rules)...)
	if len(r.FalseFailures) > 0 {
		out.row("wronged", append([]string{"seeds in which a live member was called failed:"}, tally(r.FalseFailures)...)...)
	}
	out.row("slowest", fmt.Sprintf("seed %d kept its promises %.2f s after its faults ended", r.SlowestSeed, r.SlowestSeconds))
	out.printf("%s, %d failed.\n", counted(int(r.Seeds), "seed"), len(r.Failures))
	return out.err
}
