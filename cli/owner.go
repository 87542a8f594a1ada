package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"
)

func ownerCommand() *cli.Command {
	return &cli.Command{
		Name:      "owner",
		Usage:     "name the live member that owns a key",
		ArgsUsage: "KEY",
		Description: "Every node with the same member list names the same owner, and a death moves only the dead member's keys.\n" +
			"This is no lock: each side of a partition has its own owner.",
		Flags:  clientFlags(tagFilterFlag("choose only among"), jsonFlag()),
		Action: showOwner,
	}
}

func showOwner(c *cli.Context) error {
	if c.NArg() != 1 {
		return onUsageError(c, errors.New("give one key"), false)
	}
	client, err := daemonClient(c)
	if err != nil {
		return err
	}
	tags, err := tagFilter(c)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(c.Context, statusPatience)
	defer cancel()
	owner, err := client.Owner(ctx, c.Args().First(), tags)
	if err != nil {
		return blameInput(err)
	}
	if c.Bool("json") {
		return printJSON(c.App.Writer, owner)
	}
	if !owner.Complete {
		_, _ = fmt.Fprintln(c.App.ErrWriter, incompleteList)
	}
	_, err = fmt.Fprintf(c.App.Writer, "%s  %s\n", printable(owner.Name), printable(string(owner.ID)))
	return err
}
