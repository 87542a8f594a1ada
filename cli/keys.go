package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

func keysCommand() *cli.Command {
	return &cli.Command{
		Name:  "keys",
		Usage: "list or change the network key of a running overlay",
		Subcommands: []*cli.Command{
			{
				Name:        "list",
				Usage:       "show which members hold which key, by fingerprint",
				Description: "A member writes with its first key, and accepts them all.",
				Flags:       clientFlags(jsonFlag()),
				Action:      listKeys,
			},
			{
				Name:      "rotate",
				Usage:     "move every live member to the key in FILE, with no restart",
				ArgsUsage: "FILE",
				Description: "Make FILE with keygen. The members install the key, then use it, then drop the old one,\n" +
					"and each phase waits for all that are alive. It is safe to interrupt: run it again, on any host.\n" +
					"Afterwards, copy FILE over each host's --key-file.",
				Flags: clientFlags(
					&cli.StringSliceFlag{Name: "exclude", Usage: "shut out `NODE`, a name or a peer ID; repeatable"},
					&cli.BoolFlag{Name: "force", Usage: "go on without the members that are down or too old", DisableDefaultText: true},
					&cli.DurationFlag{Name: "timeout", Usage: "stop after `DURATION`", DefaultText: "never"},
					jsonFlag()),
				Action: rotateKey,
			},
		},
	}
}

type keysReport struct {
	Members []daemon.MemberKeys `json:"members"`
}

func listKeys(c *cli.Context) error {
	client, err := localDaemon(c)
	if err != nil {
		return err
	}
	members, err := client.Keys(c.Context)
	if err != nil {
		return blameInput(err)
	}
	if c.Bool("json") {
		return printJSON(c.App.Writer, keysReport{members})
	}
	table := tabwriter.NewWriter(c.App.Writer, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(table, "NAME\tKEYS\tID\tNOTE")
	for _, m := range members {
		keys, note := strings.Join(m.Keys, ","), ""
		if m.Error != "" {
			keys, note = "-", m.Error
		} else if m.StaleFile {
			note = "its key file holds an old key"
		}
		_, _ = fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", printable(m.Name), printable(keys), printable(string(m.ID)), printable(note))
	}
	return table.Flush()
}

func rotateKey(c *cli.Context) error {
	if c.NArg() != 1 {
		return onUsageError(c, errors.New(`give one FILE, as made by "healnode keygen FILE"`), false)
	}
	client, err := daemonClient(c)
	if err != nil {
		return err
	}
	ctx := c.Context
	if timeout := c.Duration("timeout"); timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	progress := rotationPrinter{w: c.App.ErrWriter}
	done, err := client.RotateKey(ctx, daemon.RotateOptions{
		KeyFile: c.Args().First(), Exclude: c.StringSlice("exclude"), Force: c.Bool("force"), Progress: progress.show,
	})
	switch {
	case errors.Is(err, overlay.ErrUnknown), errors.Is(err, overlay.ErrAmbiguous):
		return usageError{err}
	case err != nil && progress.last != "" && !errors.Is(err, daemon.ErrOvertaken):
		return fmt.Errorf("%w. The overlay is whole, and the old key may still get in; run the command again to finish", err)
	case err != nil:
		return blameInput(err)
	case c.Bool("json"):
		return printJSON(c.App.Writer, done)
	}
	return describeRotation(c.App.Writer, done)
}

// rotationPrinter shows a phase as it begins and ends, each tenth of a long one, and
// whom it waits for.
type rotationPrinter struct {
	w    io.Writer
	last string
}

func (r *rotationPrinter) show(p daemon.RotationProgress) {
	if stride := max(20, p.Total/10); p.Done%stride != 0 && p.Done != p.Total && len(p.Waiting) == 0 {
		return
	}
	line := fmt.Sprintf("%s: %d of %d members", p.Phase, p.Done, p.Total)
	if len(p.Waiting) > 0 {
		line += fmt.Sprintf("; waiting for %s (%s)", p.Waiting[0].Name, p.Waiting[0].Error)
	}
	if len(p.Waiting) > 1 {
		line += fmt.Sprintf(" and %d more", len(p.Waiting)-1)
	}
	if line != r.last {
		r.last = line
		_, _ = fmt.Fprintln(r.w, printable(line))
	}
}

func describeRotation(w io.Writer, done daemon.Rotation) error {
	lines := []string{fmt.Sprintf("Members that accept only the key %s: %d.", done.Key, len(done.Moved))}
	for _, m := range done.Excluded {
		lines = append(lines, fmt.Sprintf(`%s is shut out; forget it with "healnode retire %s".`, m.Name, m.ID))
	}
	for _, m := range done.Pending {
		lines = append(lines, m.Name+" went down with the key stored, and finishes when it is back.")
	}
	for _, m := range done.Stranded {
		lines = append(lines, fmt.Sprintf("%s is left with the old key: %s. It needs the new file to come back.", m.Name, m.Error))
	}
	var text strings.Builder
	for _, line := range append(lines, "Now copy the file over each host's --key-file.") {
		text.WriteString(printable(line) + "\n")
	}
	_, err := io.WriteString(w, text.String())
	return err
}
