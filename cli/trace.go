package cli

import (
	"context"
	"errors"
	"fmt"
	"text/tabwriter"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/overlay"
)

func traceCommand() *cli.Command {
	return &cli.Command{
		Name:        "trace",
		Usage:       "show the hops from the local node to another, with their round-trip times",
		ArgsUsage:   "NODE",
		Description: "NODE is a name or a peer ID. Each time is from the local node to that hop and back, along the path.",
		Flags:       clientFlags(trafficTimeoutFlag(), jsonFlag()),
		Action:      trace,
	}
}

func trace(c *cli.Context) error {
	if c.NArg() != 1 {
		return onUsageError(c, errors.New("name one node to trace"), false)
	}
	client, err := daemonClient(c)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(c.Context, c.Duration("timeout"))
	defer cancel()
	hops, err := client.Trace(ctx, c.Args().First())
	if err != nil {
		return blameMessage(err)
	}
	if c.Bool("json") {
		return printJSON(c.App.Writer, struct {
			Hops []overlay.Hop `json:"hops"`
		}{hops})
	}
	table := tabwriter.NewWriter(c.App.Writer, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(table, "HOP\tNAME\tROUND TRIP\tID")
	for i, hop := range hops {
		_, _ = fmt.Fprintf(table, "%d\t%s\t%s\t%s\n", i+1, printable(hop.Name), roundTrip(hop), printable(string(hop.ID)))
	}
	return table.Flush()
}

func roundTrip(hop overlay.Hop) string { return fmt.Sprintf("%.2f ms", hop.RoundTrip.Seconds()*1000) }
