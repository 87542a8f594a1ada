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

// statusPatience is how long the local daemon has to answer.
const statusPatience = 5 * time.Second

func nodeCommands() []*cli.Command {
	return []*cli.Command{
		runCommand(), statusCommand(), peersCommand(), eventsCommand(), leaveCommand(),
		membersCommand(), tagsCommand(), waitCommand(), ownerCommand(), queryCommand(), retireCommand(),
		broadcastCommand(), sendCommand(), traceCommand(), doctorCommand(), configCommand(), keygenCommand(), keysCommand(),
		completionCommand(), completeCommand(), healthCommand(), versionCommand(),
	}
}

// clientFlags are the flags of a verb that talks to the local daemon.
func clientFlags(more ...cli.Flag) []cli.Flag {
	cfg := defaultRunConfig()
	return append([]cli.Flag{cfg.apiSetting().flag(), cfg.tokenSetting().flag(), configFlag()}, more...)
}

// localDaemon is daemonClient for a verb that takes no arguments.
func localDaemon(c *cli.Context) (*daemon.Client, error) {
	if err := takesNoArguments(c); err != nil {
		return nil, err
	}
	return daemonClient(c)
}

// daemonClient finds the daemon as run does, so one variable or file serves both.
func daemonClient(c *cli.Context) (*daemon.Client, error) {
	cfg := defaultRunConfig()
	if err := loadSettings(c, cfg.apiSetting(), cfg.tokenSetting()); err != nil {
		return nil, usageError{err}
	}
	return cfg.client()
}

func (r *runConfig) client() (*daemon.Client, error) {
	client, err := daemon.NewClient(r.API).WithTokenFile(r.APITokenFile)
	return client, blameInput(err)
}

func localStatus(c *cli.Context) (overlay.Status, error) {
	client, err := localDaemon(c)
	if err != nil {
		return overlay.Status{}, err
	}
	ctx, cancel := context.WithTimeout(c.Context, statusPatience)
	defer cancel()
	status, err := client.Status(ctx)
	return status, blameInput(err)
}

func takesNoArguments(c *cli.Context) error {
	if c.Args().Present() {
		return onUsageError(c, fmt.Errorf("unexpected argument %q", c.Args().First()), false)
	}
	return nil
}

// blameInput gives exit code 2 to those errors of package daemon that bad input causes.
func blameInput(err error) error {
	if errors.Is(err, daemon.ErrInvalid) {
		return usageError{err}
	}
	return err
}
