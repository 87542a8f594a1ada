package cli

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/testnet/watch"
)

func watchCommand() *cli.Command {
	return &cli.Command{
		Name:        "watch",
		Usage:       "serve a page that shows the overlay and its repairs, live",
		Description: surveySourceHelp + "\nOn a local testnet the page can kill, pause and restart nodes. Elsewhere it only reads.",
		Flags: append(surveySourceFlags(), watchListenFlag(),
			&cli.StringFlag{Name: "token-file", Usage: "ask every client for the token in `FILE`; needed beyond loopback", TakesFile: true},
			&cli.StringSliceFlag{Name: "host", Usage: "with a token, serve the page under `NAME` too; repeatable"},
			&cli.BoolFlag{Name: "compose", Usage: "run as the watch service of a compose testnet", DisableDefaultText: true}),
		Action: testnetAction(0, 0, watchOverlay),
	}
}

func watchListenFlag() cli.Flag {
	return &cli.StringFlag{
		Name: "listen", Usage: "serve the page at `HOST:PORT`",
		DefaultText: fmt.Sprintf("127.0.0.1:%d, or a free port if that is taken", watch.DefaultPort),
	}
}

func watchOverlay(c *cli.Context) error {
	found, err := findOverlay(c)
	if err != nil {
		return err
	}
	options := watch.Options{
		Testnet: found.testnet, Entries: found.entries, KeyFile: found.keyFile, StrictKey: found.strictKey,
		Hosts: c.StringSlice("host"), Compose: c.Bool("compose"),
	}
	if c.IsSet("token-file") {
		if options.Token, err = daemon.ReadToken("--token-file", c.String("token-file")); err != nil {
			return usageError{err}
		}
	}
	view, err := startWatch(c, options)
	if err != nil {
		return err
	}
	if _, err = fmt.Fprintf(c.App.Writer, "Watching at %s\n", view.URL()); err == nil {
		<-c.Done()
	}
	return errors.Join(err, view.Close())
}

func startWatch(c *cli.Context, options watch.Options) (*watch.View, error) {
	options.Listen, options.Logger = c.String("listen"), slog.New(slog.NewTextHandler(c.App.ErrWriter, nil))
	view, err := watch.Start(options)
	return view, blameInput(err)
}
