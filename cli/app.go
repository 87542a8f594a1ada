// Package cli is the healnode command line: one file for each verb.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/urfave/cli/v2"
)

// Main runs the command line in args and returns its exit code: 0 if done, 1
// if it failed or found a promise broken, 2 for wrong usage or input.
func Main(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()

	app := &cli.App{
		Name:                      "healnode",
		Usage:                     "keep a peer-to-peer overlay connected while its nodes die",
		Commands:                  slices.Concat(testnetCommands(), nodeCommands(), offlineCommands()),
		Writer:                    stdout,
		ErrWriter:                 stderr,
		Action:                    needVerb,
		OnUsageError:              onUsageError,
		ExitErrHandler:            func(*cli.Context, error) {},
		DisableSliceFlagSeparator: true,
	}
	reportUsageErrors(app.Commands)

	err := app.RunContext(ctx, flagsFirst(app.Commands, args))
	if err == nil {
		return 0
	}
	if !errors.As(err, new(loggedError)) {
		_, _ = fmt.Fprintln(stderr, "healnode:", printable(err.Error()))
	}
	if errors.As(err, new(usageError)) {
		return 2
	}
	return 1
}
