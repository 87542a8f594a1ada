package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

func peersAddCommand() *cli.Command {
	return &cli.Command{
		Name:      "add",
		Usage:     "add a base edge to the node at ADDR",
		ArgsUsage: "ADDR",
		Description: "Waits for the link. Once made, the edge outlasts restarts.\n" +
			"If no node answers, the exit code is 1, and the local node goes on dialling until it stops.",
		Flags:  clientFlags(trafficTimeoutFlag(), jsonFlag()),
		Action: changePeer(addPeer),
	}
}

func peersRemoveCommand() *cli.Command {
	return &cli.Command{
		Name:      "remove",
		Usage:     "remove the base edge to a node, unless that would split the overlay",
		ArgsUsage: "NODE",
		Description: "NODE is a name, a peer ID, or an address as given to --peer; it may be dead.\n" +
			"An edge that is in the settings of either end comes back when that end restarts or reloads.",
		Flags:  clientFlags(trafficTimeoutFlag(), jsonFlag()),
		Action: changePeer(removePeer),
	}
}

func changePeer(change func(context.Context, *cli.Context, *daemon.Client) error) cli.ActionFunc {
	return func(c *cli.Context) error {
		if c.NArg() != 1 {
			return onUsageError(c, fmt.Errorf("give one %s", c.Command.ArgsUsage), false)
		}
		// The parser would drop them, and the change might go to another daemon.
		if early := c.Lineage()[1].LocalFlagNames(); len(early) > 0 {
			return onUsageError(c, fmt.Errorf("put --%s after %q", early[0], c.Command.Name), false)
		}
		client, err := daemonClient(c)
		if err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(c.Context, c.Duration("timeout"))
		defer cancel()
		err = change(ctx, c, client)
		if errors.Is(err, overlay.ErrNoEdge) || errors.Is(err, overlay.ErrAmbiguous) {
			return usageError{err}
		}
		return blameInput(err)
	}
}

func addPeer(ctx context.Context, c *cli.Context, client *daemon.Client) error {
	added, err := client.AddPeer(ctx, c.Args().First())
	switch {
	case err != nil:
	case c.Bool("json"):
		err = printJSON(c.App.Writer, added)
	case added.Linked:
		_, err = fmt.Fprintln(c.App.Writer, "added a base edge to", printable(added.Name))
	}
	if err == nil && !added.Linked {
		return fmt.Errorf(`no link yet: %s. The node goes on dialling, until "healnode peers remove %s"`, added.Cause, c.Args().First())
	}
	return err
}

func removePeer(ctx context.Context, c *cli.Context, client *daemon.Client) error {
	peer := c.Args().First()
	if err := client.RemovePeer(ctx, peer); err != nil {
		return err
	}
	if c.Bool("json") {
		return printJSON(c.App.Writer, map[string]string{"removed": peer})
	}
	_, err := fmt.Fprintln(c.App.Writer, "removed the base edge to", printable(peer))
	return err
}
