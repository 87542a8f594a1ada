package cli

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/overlay"
)

func statusCommand() *cli.Command {
	return &cli.Command{
		Name:  "status",
		Usage: "show how the local node stands",
		Flags: clientFlags(jsonFlag()),
		Action: func(c *cli.Context) error {
			status, err := localStatus(c)
			if err != nil {
				return err
			}
			if c.Bool("json") {
				return printJSON(c.App.Writer, status)
			}
			return describeStatus(c.App.Writer, status)
		},
	}
}

func describeStatus(w io.Writer, s overlay.Status) error {
	kinds, broken := map[overlay.Kind]int{}, 0
	var unproved []string
	for _, link := range s.Links {
		if link.Unproved {
			unproved = append(unproved, link.Name)
		}
		for _, kind := range link.Kinds {
			kinds[kind]++
		}
		if link.State == overlay.Broken {
			broken++
		}
	}
	state := "settled"
	if !s.Settled {
		state = "repairing or setting up"
	}

	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range [][2]string{
		{"name", s.Name},
		{"id", string(s.ID)},
		{"incarnation", fmt.Sprint(s.Incarnation)},
		{"network", s.Network},
		{"protocol", s.Protocol},
		{"addresses", strings.Join(s.Addrs, " ")},
		{"state", state},
		{"leader", string(s.Leader)},
		{"links", fmt.Sprintf("%d (%d base, %d healing, %d bridge), %d broken",
			len(s.Links), kinds[overlay.Base], kinds[overlay.Healing], kinds[overlay.Bridge], broken)},
		{"dead base edges", fmt.Sprintf("%d redialled, %d forgotten", len(s.DeadEdges), s.ForgottenEdges)},
		{"places", fmt.Sprintf("%d of %d", len(s.Places), s.MaxTrees)},
	} {
		_, _ = fmt.Fprintf(table, "%s\t%s\n", row[0], printable(row[1]))
	}
	for _, row := range relayRows(s) {
		_, _ = fmt.Fprintf(table, "%s\t%s\n", row[0], printable(row[1]))
	}
	if len(unproved) > 0 {
		_, _ = fmt.Fprintf(table, "no proof of key\t%s\n", printable(strings.Join(unproved, ", ")))
	}
	return table.Flush()
}
