package cli

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/daemon"
)

func runCommand() *cli.Command {
	return &cli.Command{
		Name:  "run",
		Usage: "run a node, in the foreground",
		Description: "An ADDR is a host (port 7420), host:port, or a TCP multiaddr with or without /p2p/ID.\n" +
			"Each flag is also a variable, such as HEALNODE_DATA_DIR, and a key in the --config file.\n" +
			"A flag beats a variable, and a variable beats the file.\n" +
			"SIGHUP reads the file, the keys and the API's token again, and applies the keys, the peers, the tags, the log level and the API's access.\n" +
			"SIGTERM or Ctrl-C leaves the overlay gracefully; a second one stops at once.",
		Flags:  settingFlags(),
		Action: func(c *cli.Context) error { return logFailure(c, retryable(runNode(c))) },
	}
}

func runNode(c *cli.Context) error {
	if err := takesNoArguments(c); err != nil {
		return err
	}
	// From here on a reload, however early, waits its turn and kills nothing.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	cfg, err := loadRun(c, configPath(c))
	if err != nil {
		return err
	}
	level := new(slog.LevelVar)
	level.Set(logLevels[cfg.logLevel])
	cfg.Logger = cfg.newLogger(c.App.ErrWriter, level)
	cfg.Handlers = cfg.hook.handlers(cfg.Logger)
	// A log reader that goes away, as tee does at Ctrl-C, must not kill the node. The
	// signal is caught, since hooks would inherit it if it were ignored.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	if c.App.ErrWriter == os.Stderr { // or else the process is another program's
		captureLibraryLogs(cfg.Logger)
		abortOnPanic()
	}
	defer tuneRuntime()()

	node, err := daemon.Start(c.Context, cfg.Config)
	if err != nil {
		return blameInput(err)
	}
	manager := serviceManager{log: cfg.Logger}
	manager.notify(sdReady)
	serving, stopServing := context.WithCancel(c.Context)
	var chores sync.WaitGroup
	chores.Go(func() { manager.feedWatchdog(serving, node.Status) })
	chores.Go(func() { reloader{c, cfg, node, level, manager}.serve(serving, hangups) })
	chores.Go(func() { sendTestStream(serving, node, cfg.testInterval) })
	select {
	case <-node.Done():
	case <-c.Done():
	}
	stopServing()
	chores.Wait()
	manager.notify(sdStopping)
	if c.Err() == nil {
		return node.Err()
	}
	return leaveOnSignal(node, cfg.Logger)
}

// retryable takes exit code 2 from a failure that time may mend, so that a service
// manager starts the node again: a name that does not resolve yet, or a file that
// is there but cannot be read just now.
func retryable(err error) error {
	usage, blamed := errors.AsType[usageError](err)
	_, unresolved := errors.AsType[*net.DNSError](err)
	errno, _ := errors.AsType[syscall.Errno](err)
	passing := []syscall.Errno{syscall.EIO, syscall.ESTALE, syscall.ETIMEDOUT, syscall.ENOTCONN, syscall.EMFILE, syscall.ENFILE, syscall.ENOMEM}
	if blamed && (unresolved || slices.Contains(passing, errno)) {
		return usage.error
	}
	return err
}

func leaveOnSignal(node *daemon.Node, log *slog.Logger) error {
	again, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	log.Info("leaving; signal again to stop at once")
	if err := node.Leave(again); !errors.Is(err, context.Canceled) {
		return err
	}
	return errors.New("stopped by a second signal, before the neighbours had repaired the gap")
}
