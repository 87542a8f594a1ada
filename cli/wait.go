package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

func waitCommand() *cli.Command {
	return &cli.Command{
		Name:        "wait",
		Usage:       "wait until enough members are alive",
		Description: "The local node counts too. It need not have started yet, so a script can start it and wait at once.",
		Flags: clientFlags(
			&cli.IntFlag{Name: "members", Usage: "return once at least `N` members are alive", DefaultText: "none"},
			tagFilterFlag("count only"), trafficTimeoutFlag(), jsonFlag()),
		Action: waitForMembers,
	}
}

func waitForMembers(c *cli.Context) error {
	count := c.Int("members")
	if count < 1 || count > overlay.MaxMembers {
		return onUsageError(c, fmt.Errorf("give --members, from 1 to %d", overlay.MaxMembers), false)
	}
	client, err := localDaemon(c)
	if err != nil {
		return err
	}
	tags, err := tagFilter(c)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(c.Context, c.Duration("timeout"))
	defer cancel()
	list, err := client.WaitMembers(ctx, count, tags)
	for errors.Is(err, daemon.ErrNoDaemon) || errors.Is(err, daemon.ErrStopped) {
		absent := err
		time.Sleep(50 * time.Millisecond)
		if list, err = client.WaitMembers(ctx, count, tags); err != nil && ctx.Err() != nil && list.Members == nil {
			return absent
		}
	}
	switch {
	case err != nil && ctx.Err() != nil && list.Members != nil:
		return fmt.Errorf(`only %d of %s are alive; see "healnode members", or allow more with --timeout`, len(list.Members), counted(count, "member"))
	case err != nil:
		return blameInput(err)
	case c.Bool("json"):
		return printJSON(c.App.Writer, list)
	}
	_, err = fmt.Fprintf(c.App.Writer, "%s alive.\n", counted(len(list.Members), "member"))
	return err
}
