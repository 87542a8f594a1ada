package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/daemon"
)

func doctorCommand() *cli.Command {
	return &cli.Command{
		Name:      "doctor",
		Usage:     "explain why a node is not linking",
		ArgsUsage: "[ADDR...]",
		Description: "The node at --api dials its peers, its links and each ADDR, and has some of them dial it back.\n" +
			"If no node runs there, or with --api=, the given settings are tried instead, as run would read them.\n" +
			"The overlay is not changed. Exits with 1 if a problem is found.",
		Flags:  settingFlags(jsonFlag()),
		Action: runDoctor,
	}
}

type doctorReport struct {
	Findings []daemon.Finding `json:"findings"`
}

func runDoctor(c *cli.Context) error {
	cfg, err := loadRun(c, configPath(c))
	if err != nil {
		return err
	}
	findings, err := diagnose(c, cfg)
	if err != nil {
		return blameInput(err)
	}
	if c.Bool("json") {
		err = printJSON(c.App.Writer, doctorReport{findings})
	} else {
		err = describeFindings(c.App.Writer, findings)
	}
	switch problems := len(slices.DeleteFunc(findings, func(f daemon.Finding) bool { return f.Level != daemon.Problem })); {
	case problems == 1:
		return errors.New("found 1 problem")
	case problems > 1:
		return fmt.Errorf("found %d problems", problems)
	}
	return err
}

func diagnose(c *cli.Context, cfg *runConfig) ([]daemon.Finding, error) {
	addrs := c.Args().Slice()
	if cfg.API == "" {
		return daemon.Diagnose(c.Context, cfg.Config, addrs...)
	}
	client, err := cfg.client()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(c.Context, statusPatience)
	defer cancel()
	status, err := client.Status(ctx)
	if errors.Is(err, daemon.ErrNoDaemon) || errors.Is(err, context.DeadlineExceeded) {
		absent := daemon.Finding{Level: daemon.Problem, Check: "node", Text: err.Error()}
		findings, err := daemon.Diagnose(c.Context, cfg.Config, addrs...)
		return append([]daemon.Finding{absent}, findings...), err
	} else if err != nil {
		return nil, err
	}

	running := []daemon.Finding{{Level: daemon.Fine, Check: "node",
		Text: fmt.Sprintf("%s is running, in network %q with protocol %q", status.Name, status.Network, status.Protocol)}}
	if slices.ContainsFunc([]string{"key-file", "second-key-file", "strict-key", "open", "network", "protocol", "listen", "advertise"}, c.IsSet) {
		running[0].Text += "; it is judged by its own settings, so give --api= to try these flags instead"
	}
	if c.IsSet("peer") {
		addrs = append(addrs, cfg.Peers...)
	}
	if c.IsSet("join") {
		addrs = append(addrs, cfg.Join...)
	}
	findings, err := client.Diagnose(c.Context, addrs...)
	return append(running, findings...), err
}

func describeFindings(w io.Writer, findings []daemon.Finding) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, f := range findings {
		_, _ = fmt.Fprintf(table, "%s\t%s\t%s\n", printable(string(f.Level)), printable(f.Check), printable(f.Text))
	}
	if len(findings) == 0 {
		_, _ = fmt.Fprintln(table, "The settings are valid, and name no peer to try.")
	}
	return table.Flush()
}
