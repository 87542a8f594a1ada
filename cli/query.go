package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

func queryCommand() *cli.Command {
	return &cli.Command{
		Name:      "query",
		Usage:     "ask the members a question, and print each one's answer",
		ArgsUsage: "NAME [PAYLOAD]",
		Description: "Each member answers with the command of its own --on-query NAME=COMMAND. All answer \"ping\".\n" +
			"With -, the payload is standard input, of at most 1 MiB.\n" +
			"It ends once every member asked has answered or is known dead, and exits with 1 unless all have answered.",
		Flags: clientFlags(tagFilterFlag("ask only"),
			&cli.StringFlag{Name: "to", Usage: "ask only the member with the name or peer ID `NODE`"},
			&cli.DurationFlag{Name: "timeout", Usage: "wait `DURATION` for members that are alive and slow", DefaultText: "five times the daemon's --silence"},
			jsonFlag()),
		Action: askMembers,
	}
}

func readQuery(c *cli.Context) (q daemon.Query, err error) {
	q = daemon.Query{Name: c.Args().First(), To: c.String("to"), Timeout: c.Duration("timeout")}
	switch {
	case !c.Args().Present():
		return q, onUsageError(c, errors.New("name the query, such as ping"), false)
	case c.IsSet("timeout") && q.Timeout <= 0:
		return q, onUsageError(c, errors.New("--timeout must be above zero"), false)
	case c.IsSet("to") && q.To == "": // an unset variable must not ask everyone
		return q, onUsageError(c, errors.New("--to is empty; give a name or a peer ID"), false)
	}
	if q.Tags, err = tagFilter(c); err == nil && c.NArg() > 1 {
		q.Payload, err = readMessage(c, c.Args().Tail())
	}
	return q, err
}

func askMembers(c *cli.Context) error {
	client, err := daemonClient(c)
	if err != nil {
		return err
	}
	q, err := readQuery(c)
	if err != nil {
		return err
	}
	// The daemon ends the query in time, but only if it is not frozen itself.
	ctx, cancel := context.WithCancelCause(c.Context)
	defer cancel(nil)
	frozen := time.AfterFunc(statusPatience+q.Timeout, func() { cancel(errors.New("it has not begun the query")) })
	replies, err := client.Query(ctx, q)
	frozen.Stop()
	if err != nil {
		return blameMessage(err)
	}
	defer replies.Close()
	for outcome := (queryOutcome{query: q.Name}); ; {
		reply, err := replies.Next()
		switch {
		case errors.Is(err, io.EOF):
			return outcome.err()
		case err != nil:
		case c.Bool("json"):
			err = json.NewEncoder(c.App.Writer).Encode(reply)
		default:
			_, err = io.WriteString(c.App.Writer, describeReply(reply))
		}
		if err != nil {
			return err
		}
		outcome.add(reply)
	}
}

// queryOutcome counts the replies to a query.
type queryOutcome struct {
	query, lastMember          string
	asked, answered, noHandler int
}

func (o *queryOutcome) add(r daemon.Reply) {
	o.asked++
	o.lastMember = r.Name
	switch r.Result {
	case overlay.QueryAnswered:
		o.answered++
	case overlay.QueryNoHandler:
		o.noHandler++
	}
}

// err is nil only if somebody was asked, and all have answered.
func (o *queryOutcome) err() error {
	switch {
	case o.asked == 0:
		return errors.New(`nobody was asked, since no live member has those tags; see "healnode members"`)
	case o.answered == o.asked:
		return nil
	case o.noHandler == o.asked:
		return fmt.Errorf("no member that was asked has a handler for %q; check the name, or run the members with --on-query NAME=COMMAND", o.query)
	case o.asked == 1:
		return fmt.Errorf("%s did not answer", printable(o.lastMember))
	}
	text := fmt.Sprintf("%d of %d members did not answer", o.asked-o.answered, o.asked)
	if o.noHandler > 0 {
		text += fmt.Sprintf("; %d had no handler for %q, which is set with --on-query", o.noHandler, o.query)
	}
	return errors.New(text)
}

// describeReply begins every line with the member's name, so that no answer can pass for
// another member's.
func describeReply(r daemon.Reply) string {
	var out strings.Builder
	for line := range strings.Lines(cmp.Or(string(r.Data), r.Error, "\n")) {
		line = strings.ReplaceAll(strings.TrimRight(line, "\r\n"), "\t", "    ")
		out.WriteString(strings.TrimRight(printable(fmt.Sprintf("%-12s  %-10s  %s", r.Name, r.Result, line)), " ") + "\n")
	}
	return out.String()
}
