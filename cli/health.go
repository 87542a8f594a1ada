package cli

import (
	"fmt"
	"os"
	"path"
	"strings"

	"github.com/urfave/cli/v2"
)

// healthCommand is the image's health check. That gets the container's variables but not
// its arguments, so it reads them from a file such as /proc/1/cmdline.
func healthCommand() *cli.Command {
	return &cli.Command{
		Name:      "__health",
		Hidden:    true,
		ArgsUsage: "CMDLINE",
		Action: func(c *cli.Context) error {
			cmdline, _ := os.ReadFile(c.Args().First()) // without it, the variables must do
			asRun := &cli.App{
				Flags: settingFlags(), Action: checkHealth,
				Writer: c.App.Writer, ErrWriter: c.App.ErrWriter, ExitErrHandler: c.App.ExitErrHandler, DisableSliceFlagSeparator: true,
			}
			return asRun.RunContext(c.Context, append([]string{c.App.Name}, flagsOfRun(string(cmdline))...))
		},
	}
}

// flagsOfRun returns what follows "healnode run", which an init process may precede.
func flagsOfRun(cmdline string) []string {
	words := strings.Split(strings.TrimSuffix(cmdline, "\x00"), "\x00")
	for i, word := range words[1:] {
		if word == "run" && path.Base(words[i]) == "healnode" {
			return words[i+2:]
		}
	}
	return nil
}

func checkHealth(c *cli.Context) error {
	cfg := defaultRunConfig()
	if err := loadSettings(c, cfg.apiSetting()); err != nil {
		return err
	}
	if cfg.API == "" {
		_, err := fmt.Fprintln(c.App.Writer, "the API is off, so there is nothing to check")
		return err
	}
	status, err := localStatus(c)
	if err != nil {
		return err
	}
	return describeStatus(c.App.Writer, status)
}
