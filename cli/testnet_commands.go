package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/local"
)

func testnetCommands() []*cli.Command {
	return []*cli.Command{demoCommand(), testnetCommand(), graphCommand(), checkCommand(), watchCommand()}
}

func testnetCommand() *cli.Command {
	return &cli.Command{
		Name:  "testnet",
		Usage: "run real daemons on loopback or in containers, and do them harm",
		Description: "A NODE is a node's name, its ID in the topology, its peer ID, or a label that no other node has.\n" +
			"Each change waits for the overlay to settle, says what changed, and judges the promises.",
		Subcommands: []*cli.Command{
			testnetUpCommand(),
			testnetStatusCommand(),
			testnetSignalCommand("kill", "killed", "end nodes with SIGKILL, all at once", (*local.Testnet).Kill),
			testnetSignalCommand("pause", "paused", "freeze nodes with SIGSTOP", (*local.Testnet).Pause),
			testnetSignalCommand("resume", "resumed", "let paused nodes run again", (*local.Testnet).Resume, local.Paused),
			testnetSignalCommand("restart", "restarted", "start nodes again, killing those that still run", (*local.Testnet).Restart, local.Dead),
			testnetAddCommand(),
			testnetAttackCommand(),
			testnetComposeCommand(),
			testnetDownCommand(),
		},
	}
}

func testnetDirFlag() cli.Flag {
	return &cli.StringFlag{
		Name: "dir", Usage: "the `DIR` that holds the testnet", TakesFile: true,
		DefaultText: "healnode/testnet in your cache directory",
	}
}

func settleTimeoutFlag() cli.Flag {
	return &cli.DurationFlag{
		Name: "timeout", Usage: "wait up to `DURATION` for the overlay to settle", Value: local.DefaultPatience,
		Action: func(c *cli.Context, timeout time.Duration) error {
			if timeout < 0 {
				return onUsageError(c, errors.New("--timeout cannot be negative"), false)
			}
			return nil
		},
	}
}

func testnetDir(c *cli.Context) (string, error) {
	if !c.IsSet("dir") {
		return local.DefaultDir()
	}
	if c.String("dir") == "" {
		// Most likely an unset shell variable, which must not mean the default testnet.
		return "", onUsageError(c, errors.New("--dir is empty"), false)
	}
	return c.String("dir"), nil
}

func openTestnet(c *cli.Context) (*local.Testnet, error) {
	dir, err := testnetDir(c)
	if err != nil {
		return nil, err
	}
	net, err := local.Open(dir)
	if err == nil && c.IsSet("timeout") {
		net.Patience = c.Duration("timeout")
	}
	return net, err
}

// testnetAction wants least to most arguments, with no limit if most is
// negative, and gives the action's error its exit code.
func testnetAction(least, most int, action cli.ActionFunc) cli.ActionFunc {
	return func(c *cli.Context) error {
		if c.NArg() < least {
			return onUsageError(c, fmt.Errorf("%s needs %s", c.Command.Name, c.Command.ArgsUsage), false)
		}
		if most >= 0 && c.NArg() > most {
			return onUsageError(c, fmt.Errorf("unexpected argument %q", c.Args().Get(most)), false)
		}
		err := action(c)
		switch {
		case errors.As(err, new(local.RequestError)):
			return usageError{err}
		case errors.Is(err, context.Canceled):
			return errors.New("interrupted")
		default:
			return err
		}
	}
}
