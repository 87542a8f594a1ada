package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/overlay"
)

func retireCommand() *cli.Command {
	return &cli.Command{
		Name:      "retire",
		Usage:     "have every node forget a member that is gone for good",
		ArgsUsage: "NODE",
		Description: "NODE is the name or peer ID of a member that has failed or left. Nobody lists or redials it any more.\n" +
			"Where a name fits a live and a dead member, it means the dead one. For a live node, run \"leave --retire\" on it.",
		Flags:  clientFlags(jsonFlag()),
		Action: retire,
	}
}

func retire(c *cli.Context) error {
	if c.NArg() != 1 {
		return onUsageError(c, errors.New("name one node to retire"), false)
	}
	client, err := daemonClient(c)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(c.Context, statusPatience)
	defer cancel()
	member := c.Args().First()
	if err := client.Retire(ctx, member); err != nil {
		return blameTarget(err)
	}
	if c.Bool("json") {
		return printJSON(c.App.Writer, map[string]string{"retired": member})
	}
	_, err = fmt.Fprintln(c.App.Writer, "retired", printable(member))
	return err
}

// blameTarget gives exit code 2 to a name that fits no node, or several.
func blameTarget(err error) error {
	if errors.Is(err, overlay.ErrUnknown) || errors.Is(err, overlay.ErrAmbiguous) {
		return usageError{err}
	}
	return blameInput(err)
}
