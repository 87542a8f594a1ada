package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/urfave/cli/v2"
)

func configCommand() *cli.Command {
	return &cli.Command{
		Name:  "config",
		Usage: "work with the settings of a node",
		Subcommands: []*cli.Command{{
			Name:      "check",
			Usage:     "judge the settings as run would, without starting a node",
			ArgsUsage: "[FILE]",
			Description: "Reads the file, the HEALNODE_ variables and the flags, and the key and token that they name.\n" +
				"Lists what is set, and by which of them. Exits with 2 if run would refuse the settings.",
			Flags:  settingFlags(jsonFlag()),
			Action: checkConfig,
		}},
	}
}

type configReport struct {
	File     string   `json:"file"`
	Settings []choice `json:"settings"`
	Warnings []string `json:"warnings"`
}

func checkConfig(c *cli.Context) error {
	if c.NArg() > 1 || c.NArg() == 1 && c.IsSet("config") {
		return onUsageError(c, errors.New("give one file to check"), false)
	}
	path := cmp.Or(c.Args().First(), configPath(c))
	cfg, err := loadRun(c, path)
	if err != nil {
		return err
	}
	warnings, err := cfg.check(c.Context)
	if err != nil {
		return err
	}
	report := configReport{path, cfg.choices, append(mistypedVariables(cfg.settings()), warnings...)}
	if c.Bool("json") {
		return printJSON(c.App.Writer, report)
	}
	return report.describe(c.App.Writer)
}

// mistypedVariables can only warn, since other programs may use the prefix too.
func mistypedVariables(settings []setting) []string {
	warnings := []string{}
	for _, entry := range slices.Sorted(slices.Values(os.Environ())) {
		variable, _, _ := strings.Cut(entry, "=")
		name, ours := strings.CutPrefix(variable, "HEALNODE_")
		if !ours || name == "CONFIG" {
			continue
		}
		if meant, found := nearestSetting(strings.ReplaceAll(name, "_", "-"), settings); found && meant.variable() != variable {
			warnings = append(warnings, fmt.Sprintf("%s is no setting; did you mean %s?", variable, meant.variable()))
		}
	}
	return warnings
}

func (r configReport) describe(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, chosen := range r.Settings {
		_, _ = fmt.Fprintf(table, "%s\t%s\t%s\n", chosen.Name, chosen.Source, printable(strings.Join(chosen.Values, " ")))
	}
	for _, warning := range r.Warnings {
		_, _ = fmt.Fprintln(table, "warning:", printable(warning))
	}
	if r.File == "" {
		_, _ = fmt.Fprintln(table, "The settings are valid. No file was given.")
	} else {
		_, _ = fmt.Fprintln(table, printable(r.File), "is valid.")
	}
	return table.Flush()
}
