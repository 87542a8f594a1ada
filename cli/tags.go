package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/daemon"
)

func tagsCommand() *cli.Command {
	const lasts = "The change outlasts a restart, until the node's settings give that key a new value."
	return &cli.Command{
		Name:  "tags",
		Usage: "list or change the local node's tags",
		Flags: clientFlags(jsonFlag()),
		Action: func(c *cli.Context) error {
			if c.Args().Present() {
				return needVerb(c)
			}
			return changeTags(c, nil)
		},
		Subcommands: []*cli.Command{
			{Name: "set", Usage: "add or replace tags", ArgsUsage: "KEY=VALUE…", Description: lasts, Flags: clientFlags(jsonFlag()), Action: setTags},
			{Name: "delete", Usage: "take tags away", ArgsUsage: "KEY…", Description: lasts, Flags: clientFlags(jsonFlag()), Action: deleteTags},
		},
	}
}

func setTags(c *cli.Context) error {
	if !c.Args().Present() {
		return onUsageError(c, errors.New("give the tags to set, as KEY=VALUE"), false)
	}
	set, err := daemon.ParseTags(c.Args().Slice())
	if err != nil {
		return blameInput(err)
	}
	return changeTags(c, set)
}

func deleteTags(c *cli.Context) error {
	keys := c.Args().Slice()
	if len(keys) == 0 || strings.Contains(strings.Join(keys, ""), "=") {
		return onUsageError(c, errors.New("give the keys to delete, without values"), false)
	}
	return changeTags(c, nil, keys...)
}

// changeTags prints all the tags that the node has afterwards.
func changeTags(c *cli.Context, set map[string]string, remove ...string) error {
	client, err := daemonClient(c)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(c.Context, statusPatience)
	defer cancel()
	tags, err := client.UpdateTags(ctx, set, remove...)
	if err != nil {
		return blameInput(err)
	}
	if c.Bool("json") {
		return printJSON(c.App.Writer, map[string]map[string]string{"tags": tags})
	}
	for _, key := range slices.Sorted(maps.Keys(tags)) {
		if _, err := fmt.Fprintln(c.App.Writer, printable(key+"="+tags[key])); err != nil {
			return err
		}
	}
	return nil
}
