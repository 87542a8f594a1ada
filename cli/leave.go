package cli

import (
	"fmt"

	"github.com/urfave/cli/v2"
)

func leaveCommand() *cli.Command {
	return &cli.Command{
		Name:  "leave",
		Usage: "stop the local node, after its neighbours have repaired the gap",
		Flags: clientFlags(&cli.BoolFlag{Name: "retire", Usage: "leave for good: nobody lists or redials the node any more"}, jsonFlag()),
		Action: func(c *cli.Context) error {
			// Asking first finds a frozen daemon, and something else at --api.
			status, err := localStatus(c)
			if err != nil {
				return err
			}
			client, err := localDaemon(c)
			if err != nil {
				return err
			}
			leave, done := client.Leave, "has left"
			if c.Bool("retire") {
				leave, done = client.LeaveAndRetire, "has left, and is retired"
			}
			if err := leave(c.Context); err != nil {
				return err
			}
			if c.Bool("json") {
				return printJSON(c.App.Writer, map[string]string{"id": string(status.ID), "name": status.Name})
			}
			_, err = fmt.Fprintln(c.App.Writer, printable(status.Name), done)
			return err
		},
	}
}
