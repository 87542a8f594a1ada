package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

func eventsCommand() *cli.Command {
	return &cli.Command{
		Name:  "events",
		Usage: "follow the local node's events, until it stops or Ctrl-C",
		Flags: clientFlags(
			&cli.StringSliceFlag{Name: "type", Usage: "show only events of `TYPE`, such as message or peer-dead"},
			&cli.StringSliceFlag{Name: "topic", Usage: "show only those messages that have `TOPIC`"},
			jsonFlag()),
		Action: followEvents,
	}
}

func followEvents(c *cli.Context) error {
	client, err := localDaemon(c)
	if err != nil {
		return err
	}
	stream, err := client.EventsOf(c.Context, daemon.Filter{Types: eventTypes(c.StringSlice("type")), Topics: c.StringSlice("topic")})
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
		e.Time.Local().Format("15:04:05.000"), typeColumn(e.Type),
		cmp.Or(e.Name, string(e.Peer), string(e.From)), joinKinds(e.Kinds), e.Cause,
	}
	switch {
	case e.Payload != nil:
		columns = append(columns, describePayload(e.Payload))
	case len(e.Tags) > 0:
		columns = append(columns, describeTags(e.Tags))
	case e.Missed > 0:
		columns = append(columns, fmt.Sprintf("%d missed", e.Missed))
	}
	for _, hop := range e.Hops {
		columns = append(columns, "→ "+hop.Name)
	}
	columns = slices.DeleteFunc(columns, func(column string) bool { return column == "" })
	return printable(strings.TrimSpace(strings.Join(columns, "  ")))
}

// typeColumn pads a type to the longest that events or members --watch can print.
func typeColumn(t overlay.EventType) string {
	return fmt.Sprintf("%-*s", len(daemon.ChangeForgotten), printable(string(t)))
}

// maxShownBytes keeps a message to a line or two. With --json it is whole.
const maxShownBytes = 200

func describePayload(p *overlay.Payload) string {
	text := strconv.Quote(string(p.Data[:min(len(p.Data), maxShownBytes)]))
	if len(p.Data) > maxShownBytes {
		text += fmt.Sprintf("… (%d bytes)", len(p.Data))
	}
	if p.Topic != "" {
		text = "[" + p.Topic + "] " + text
	}
	if p.Direct {
		text = "direct " + text
	}
	return text
}
