package cli

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/local"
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
	options, err := findOverlay(c)
	if err != nil {
		return err
	}
	options.Hosts, options.Compose = c.StringSlice("host"), c.Bool("compose")
	if c.IsSet("token-file") {
		if options.Token, err = readWatchToken(c.String("token-file")); err != nil {
			return usageError{fmt.Errorf("cannot read --token-file: %w", err)}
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

func readWatchToken(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, 4096))
	// Windows adds byte-order marks, and the other halves of UTF-16.
	token := strings.TrimSpace(strings.NewReplacer("\ufeff", "", "\xff\xfe", "", "\xfe\xff", "", "\x00", "").Replace(string(text)))
	if err == nil && token == "" {
		err = fmt.Errorf(`%s is empty; make a token with "healnode keygen --token FILE"`, path)
	}
	return token, err
}

// findOverlay reads surveySourceFlags, as surveySourceHelp says.
func findOverlay(c *cli.Context) (found watch.Options, err error) {
	if given := slices.DeleteFunc([]string{"api", "join", "dir"}, func(flag string) bool { return !c.IsSet(flag) }); len(given) > 1 {
		return found, onUsageError(c, errors.New("give only one of --api, --join and --dir"), false)
	}
	if c.IsSet("dir") {
		found.Testnet, err = openTestnet(c)
		return found, err
	}

	// Whoever has told run of an API or a key, in whatever way, means that daemon.
	cfg := defaultRunConfig()
	cfg.API = ""
	if err := loadSettings(c, cfg.apiSetting(), crawlKeySetting(&found.KeyFile)); err != nil {
		return found, usageError{err}
	}
	if found.Entries = c.StringSlice("join"); c.IsSet("join") {
		return found, nil
	}
	if net, err := openTestnet(c); err == nil && !c.IsSet("api") && cfg.API == "" && found.KeyFile == "" {
		if running, _ := testnetNodesIn(net, local.Running); len(running) > 0 {
			_, _ = fmt.Fprintln(c.App.ErrWriter, "note: reading the testnet in", printable(net.Dir()))
			return watch.Options{Testnet: net}, nil
		}
	}
	status, err := localStatus(c)
	found.Entries = status.Addrs
	return found, err
}
