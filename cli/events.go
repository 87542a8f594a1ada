package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/daemon"
)

func eventsCommand() *cli.Command {
	return &cli.Command{
		Name:   "events",
		Usage:  "follow the local node's events, until it stops or Ctrl-C",
		Flags:  clientFlags(jsonFlag()),
		Action: followEvents,
	}
}

func followEvents(c *cli.Context) error {
	client, err := localDaemon(c)
	if err != nil {
		return err
	}
	stream, err := client.Events(c.Context)
	if err != nil {
		return blameInput(err)
	}
	defer stream.Close()
	for {
		event, err := stream.Next()
		switch {
		case errors.Is(err, io.EOF) || c.Err() != nil:
			return nil
		case err != nil:
		case c.Bool("json"):
			err = json.NewEncoder(c.App.Writer).Encode(event)
		default:
			_, err = fmt.Fprintln(c.App.Writer, describeEvent(event))
		}
		if err != nil {
			return err
		}
	}
}

func describeEvent(e daemon.Event) string {
	columns := []string{
		e.Time.Local().Format("15:04:05.000"), fmt.Sprintf("%-12s", e.Type),
		cmp.Or(e.Name, string(e.Peer)), joinKinds(e.Kinds), e.Cause,
	}
	columns = slices.DeleteFunc(columns, func(column string) bool { return column == "" })
	return printable(strings.TrimSpace(strings.Join(columns, "  ")))
}
