package cli

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/daemon"
)

func runCommand() *cli.Command {
	flags := []cli.Flag{configFlag()}
	for _, s := range defaultRunConfig().settings() {
		flags = append(flags, s.flag())
	}
	return &cli.Command{
		Name:  "run",
		Usage: "run a node, in the foreground",
		Description: "An ADDR is host:port, or a TCP multiaddr with or without /p2p/ID.\n" +
			"Each flag is also a variable, such as HEALNODE_DATA_DIR, and a key in the --config file.\n" +
			"A flag beats a variable, and a variable beats the file.\n" +
			"SIGTERM or Ctrl-C leaves the overlay gracefully; a second one stops at once.",
		Flags:  flags,
		Action: runNode,
	}
}

func runNode(c *cli.Context) error {
	if err := takesNoArguments(c); err != nil {
		return err
	}
	cfg := defaultRunConfig()
	if err := loadSettings(c, cfg.settings()...); err != nil {
		return usageError{err}
	}
	cfg.Logger = cfg.newLogger(c.App.ErrWriter)
	cfg.Handlers = cfg.hook.handlers(cfg.Logger)
	// A log reader that goes away, as tee does at Ctrl-C, must not kill the node.
	signal.Ignore(syscall.SIGPIPE)
	if os.Getenv("GOGC") == "" {
		// The live heap is a few MiB, so collections are cheap, and the default
		// headroom would be a good part of the process.
		debug.SetGCPercent(50)
	}

	node, err := daemon.Start(c.Context, cfg.Config)
	if err != nil {
		return blameInput(err)
	}
	select {
	case <-node.Done():
		return node.Err()
	case <-c.Done():
	}
	again, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	cfg.Logger.Info("leaving; signal again to stop at once")
	if err := node.Leave(again); !errors.Is(err, context.Canceled) {
		return err
	}
	return errors.New("stopped by a second signal, before the neighbours had repaired the gap")
}

func (r *runConfig) newLogger(w io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: logLevels[r.logLevel]}
	if r.logFormat == "json" {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}
