package cli

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/survey"
)

func checkCommand() *cli.Command {
	return &cli.Command{
		Name:  "check",
		Usage: "wait for the overlay to settle, and judge it by its promises",
		Description: surveySourceHelp + "\nOnly a testnet knows its whole base graph; elsewhere check says what it could not judge.\n" +
			"The exit code is 1 if a promise is broken or the overlay does not settle.",
		Flags:  append(surveySourceFlags(), settleTimeoutFlag(), jsonFlag()),
		Action: testnetAction(0, 0, checkOverlay),
	}
}

type checkReport struct {
	Protocol string `json:"protocol"`
	Settled  bool   `json:"settled"`
	// Pending says why the overlay has not settled. It is then judged as it stands.
	Pending string `json:"pending,omitempty"`
	check.Report
}

func checkOverlay(c *cli.Context) error {
	read, err := surveySource(c)
	if err != nil {
		return err
	}
	deadline := time.Now().Add(c.Duration("timeout"))
	now, err := survey.Settle(c.Context, read, c.Duration("timeout"))
	if err == nil {
		now, err = survey.AwaitPromises(c.Context, read, now, min(survey.Grace, time.Until(deadline)))
	}
	var unsettled *survey.UnsettledError
	if err != nil && !errors.As(err, &unsettled) {
		return err
	}
	if len(now.Nodes)+len(now.Silent) == 0 {
		return errors.New(`no node is running, so there is nothing to judge; try "healnode testnet restart --all"`)
	}

	report := checkReport{Protocol: now.Snapshot().Protocol, Settled: unsettled == nil, Report: now.Judge()}
	failure := brokenPromises(report.Violations)
	if unsettled != nil {
		report.Pending = unsettled.Pending
		failure = fmt.Errorf("%w; if it only needs more than %s, give a longer --timeout", unsettled, c.Duration("timeout"))
	}
	if c.Bool("json") {
		return cmp.Or(failure, printJSON(c.App.Writer, report))
	}

	out := newScreen(c.App.Writer)
	out.printf("%s and %s, healing with %s\n", counted(report.Nodes, "node"), counted(report.Links, "link"), printable(report.Protocol))
	drawVerdict(out, report.Report)
	if failure == nil {
		held := "Every promise holds."
		if len(report.Unjudged) > 0 {
			held = "Every promise that could be judged holds."
		}
		out.printf("%s\n", out.paint(green, out.glyph("✓ ", "")+held))
	}
	return cmp.Or(failure, out.err)
}
