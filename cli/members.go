package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

const (
	incompleteList = "The list may be incomplete: a member keeps none of its own, or records are still on their way."
	// maxShownTag keeps a member to a line or two. With --json its tags are whole.
	maxShownTag = 60
)

func membersCommand() *cli.Command {
	return &cli.Command{
		Name:  "members",
		Usage: "list every member of the overlay, and whether it is alive",
		Flags: clientFlags(
			&cli.StringSliceFlag{Name: "status", Usage: "list only members with `STATUS`: alive, left or failed"},
			tagFilterFlag("list only"),
			&cli.BoolFlag{Name: "watch", Usage: "then print each change, until the node stops or Ctrl-C"},
			jsonFlag()),
		Action: listMembers,
	}
}

// tagFilterFlag takes the start of its help text, which says what the command does with them.
func tagFilterFlag(action string) cli.Flag {
	return &cli.StringSliceFlag{Name: "tag", Usage: action + " members that have the tag `KEY=VALUE`"}
}

func tagFilter(c *cli.Context) (map[string]string, error) {
	tags, err := daemon.ParseTags(c.StringSlice("tag"))
	return tags, blameInput(err)
}

func listMembers(c *cli.Context) error {
	client, err := localDaemon(c)
	if err != nil {
		return err
	}
	var filter daemon.MemberFilter
	if filter.Tags, err = tagFilter(c); err != nil {
		return err
	}
	for _, status := range linesOrCommas(strings.Join(c.StringSlice("status"), ",")) {
		filter.Statuses = append(filter.Statuses, overlay.MemberStatus(status))
	}
	if c.Bool("watch") {
		return watchMembers(c, client, filter)
	}
	ctx, cancel := context.WithTimeout(c.Context, statusPatience)
	defer cancel()
	list, err := client.Members(ctx, filter)
	if err != nil {
		return blameInput(err)
	}
	if c.Bool("json") {
		return printJSON(c.App.Writer, list)
	}
	return describeMembers(c.App.Writer, list)
}

func watchMembers(c *cli.Context, client *daemon.Client, filter daemon.MemberFilter) error {
	changes, err := client.WatchMembers(c.Context, filter)
	if err != nil {
		return blameInput(err)
	}
	return printEach(c, changes, describeMemberChange)
}

// printEach prints a stream as it comes, with --json as one line for each item. Ctrl-C is
// no failure.
func printEach[Item any](c *cli.Context, stream *daemon.Stream[Item], describe func(io.Writer, Item) error) error {
	defer stream.Close()
	for {
		item, err := stream.Next()
		switch {
		case errors.Is(err, io.EOF) || c.Err() != nil:
			return nil
		case err != nil:
		case c.Bool("json"):
			err = json.NewEncoder(c.App.Writer).Encode(item)
		default:
			err = describe(c.App.Writer, item)
		}
		if err != nil {
			return err
		}
	}
}

func describeMembers(w io.Writer, list daemon.MemberList) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(table, "NAME\tSTATUS\tFOR\tHOST\tID\tTAGS")
	for _, m := range list.Members {
		_, _ = fmt.Fprintf(table, "%s\t%s\t%v\t%s\t%s\t%s\n", printable(m.Name), describeStanding(m), max(time.Since(m.Since), 0).Round(time.Second),
			printable(cmp.Or(m.Host, "-")), printable(string(m.ID)), cmp.Or(describeTags(m.Tags), "-"))
	}
	if !list.Complete {
		_, _ = fmt.Fprintln(table, incompleteList)
	}
	return table.Flush()
}

func describeStanding(m daemon.Member) string {
	switch {
	case m.Cause != "":
		return printable(fmt.Sprintf("%s (%s)", m.Status, m.Cause))
	case m.NoList && m.Status == overlay.Alive:
		return "alive (keeps no list)"
	}
	return printable(string(m.Status))
}

func describeMemberChange(w io.Writer, change daemon.MemberChange) error {
	if change.Type == daemon.ChangeList {
		return describeMembers(w, daemon.MemberList{Complete: change.Complete, Members: change.Members})
	}
	text := incompleteList
	if m := change.Member; m != nil {
		text = fmt.Sprintf("%s  %s  %s  %s", typeColumn(change.Type), printable(m.Name), describeStanding(*m), describeTags(m.Tags))
	} else if change.Complete {
		text = "The list is complete."
	}
	_, err := fmt.Fprintf(w, "%s  %s\n", time.Now().Format("15:04:05.000"), strings.TrimSpace(text))
	return err
}

// describeTags quotes a value that could pass for more than one tag.
func describeTags(tags map[string]string) string {
	var pairs []string
	for _, key := range slices.Sorted(maps.Keys(tags)) {
		value := tags[key]
		if runes := []rune(value); len(runes) > maxShownTag {
			value = string(runes[:maxShownTag]) + "…"
		}
		if strings.ContainsAny(value, ` "`) {
			value = strconv.Quote(value)
		}
		pairs = append(pairs, key+"="+value)
	}
	return printable(strings.Join(pairs, " "))
}
