package cli

import (
	"errors"
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/survey"
)

func graphCommand() *cli.Command {
	return &cli.Command{
		Name:        "graph",
		Usage:       "export the whole overlay as it is now",
		Description: surveySourceHelp,
		Flags: append(surveySourceFlags(),
			&cli.StringFlag{Name: "format", Usage: "write `FORMAT`: json, dot or graphml", Value: "json"}, jsonFlag()),
		Action: testnetAction(0, 0, exportGraph),
	}
}

func exportGraph(c *cli.Context) error {
	format := c.String("format")
	write, known := map[string]func(survey.Graph, io.Writer) error{
		"json":    func(g survey.Graph, w io.Writer) error { return printJSON(w, g) },
		"dot":     survey.Graph.WriteDOT,
		"graphml": survey.Graph.WriteGraphML,
	}[format]
	if !known {
		return usageError{fmt.Errorf("unknown format %q; give --format json, dot or graphml", format)}
	}
	if c.Bool("json") && format != "json" {
		return usageError{errors.New("--json contradicts --format; give one of them")}
	}

	read, err := surveySource(c)
	if err != nil {
		return err
	}
	now, err := read(c.Context)
	if err != nil {
		return err
	}
	if pending := now.Pending(); pending != "" {
		_, _ = fmt.Fprintln(c.App.ErrWriter, "note: the overlay has not settled:", printable(pending))
	}
	return write(now.Graph(), c.App.Writer)
}
