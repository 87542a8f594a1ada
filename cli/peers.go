package cli

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/overlay"
)

func peersCommand() *cli.Command {
	return &cli.Command{
		Name:        "peers",
		Usage:       "list the local node's links, or add or remove a base edge",
		Subcommands: []*cli.Command{peersAddCommand(), peersRemoveCommand()},
		Flags:       clientFlags(jsonFlag()),
		Action: func(c *cli.Context) error {
			status, err := localStatus(c)
			if err != nil {
				return err
			}
			if c.Bool("json") {
				return printJSON(c.App.Writer, append([]overlay.LinkStatus{}, status.Links...))
			}
			return describePeers(c.App.Writer, status)
		},
	}
}

func describePeers(w io.Writer, s overlay.Status) error {
	slices.SortStableFunc(s.Links, func(a, b overlay.LinkStatus) int { return cmp.Compare(a.Name, b.Name) })
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(table, "NAME\tKINDS\tSTATE\tNEIGHBORS\tID")
	for _, link := range s.Links {
		_, _ = fmt.Fprintf(table, "%s\t%s\t%s\t%d\t%s\n", printable(link.Name), printable(joinKinds(link.Kinds)),
			printable(linkState(s, link)), len(link.Neighbors), printable(string(link.ID)))
	}
	for _, edge := range s.DeadEdges {
		_, _ = fmt.Fprintf(table, "%s\t%s\tdead\t-\t%s\n", printable(edge.Name), overlay.Base, printable(string(edge.ID)))
	}
	return table.Flush()
}

func joinKinds(kinds []overlay.Kind) string {
	words := make([]string, len(kinds))
	for i, kind := range kinds {
		words[i] = string(kind)
	}
	return strings.Join(words, ",")
}
