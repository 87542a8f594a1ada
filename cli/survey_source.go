package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/survey"
)

const surveySourceHelp = "The overlay is that of the daemon at --api, of the node at --join, or the testnet in --dir.\n" +
	"With none of them it is the default testnet if that is up, and otherwise the local daemon's."

// surveySourceFlags say which overlay to look at.
func surveySourceFlags() []cli.Flag {
	return clientFlags(
		&cli.StringSliceFlag{Name: "join", Usage: "crawl from the node at `ADDR`; repeatable"},
		crawlKeySetting(new(string)).flag(),
		crawlStrictSetting(new(bool)).flag(),
		testnetDirFlag(),
	)
}

func crawlKeySetting(to *string) setting {
	return pathSetting("key-file", to, "crawl with the network key in `FILE`")
}

func crawlStrictSetting(to *bool) setting {
	return switchSetting("strict-key", to, "believe only nodes that give proof of that key")
}

// foundOverlay is a local testnet, or else the addresses to crawl from.
type foundOverlay struct {
	testnet   *local.Testnet
	entries   []string
	keyFile   string
	strictKey bool
}

// findOverlay reads surveySourceFlags, as surveySourceHelp says.
func findOverlay(c *cli.Context) (found foundOverlay, err error) {
	if given := slices.DeleteFunc([]string{"api", "join", "dir"}, func(flag string) bool { return !c.IsSet(flag) }); len(given) > 1 {
		return found, onUsageError(c, errors.New("give only one of --api, --join and --dir"), false)
	}
	if c.IsSet("dir") {
		found.testnet, err = openTestnet(c)
		return found, err
	}

	// Whoever has told run of an API or a key, in whatever way, means that daemon.
	cfg := defaultRunConfig()
	cfg.API = ""
	if err := loadSettings(c, cfg.apiSetting(), crawlKeySetting(&found.keyFile), crawlStrictSetting(&found.strictKey)); err != nil {
		return found, usageError{err}
	}
	if found.entries = c.StringSlice("join"); c.IsSet("join") {
		return found, nil
	}
	if net, err := openTestnet(c); err == nil && !c.IsSet("api") && cfg.API == "" && found.keyFile == "" {
		if running, _ := testnetNodesIn(net, local.Running); len(running) > 0 {
			_, _ = fmt.Fprintln(c.App.ErrWriter, "note: reading the testnet in", printable(net.Dir()))
			return foundOverlay{testnet: net}, nil
		}
	}
	status, err := localStatus(c)
	found.entries = status.Addrs
	return found, err
}

func surveySource(c *cli.Context) (survey.Source, error) {
	found, err := findOverlay(c)
	switch {
	case err != nil:
		return nil, err
	case found.testnet != nil:
		return found.testnet.Survey, nil
	}
	return func(ctx context.Context) (survey.Survey, error) {
		census, err := daemon.Crawl(ctx, daemon.CrawlOptions{Entries: found.entries, KeyFile: found.keyFile, StrictKey: found.strictKey})
		return survey.FromStatuses(census.Nodes), blameInput(err)
	}, nil
}
