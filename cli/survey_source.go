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
		testnetDirFlag(),
	)
}

func crawlKeySetting(to *string) setting {
	return pathSetting("key-file", to, "crawl with the network key in `FILE`")
}

func surveySource(c *cli.Context) (survey.Source, error) {
	if len(slices.DeleteFunc([]string{"api", "join", "dir"}, func(flag string) bool { return !c.IsSet(flag) })) > 1 {
		return nil, onUsageError(c, errors.New("give only one of --api, --join and --dir"), false)
	}
	if c.IsSet("dir") {
		net, err := openTestnet(c)
		if err != nil {
			return nil, err
		}
		return net.Survey, nil
	}

	// Whoever has told run of an API or a key, in whatever way, means that daemon.
	cfg := defaultRunConfig()
	cfg.API = ""
	if err := loadSettings(c, cfg.apiSetting(), crawlKeySetting(&cfg.KeyFile)); err != nil {
		return nil, usageError{err}
	}
	if c.IsSet("join") {
		return crawlFrom(c.StringSlice("join"), cfg.KeyFile), nil
	}
	if net, err := openTestnet(c); err == nil && !c.IsSet("api") && cfg.API == "" && cfg.KeyFile == "" {
		if running, _ := testnetNodesIn(net, local.Running); len(running) > 0 {
			_, _ = fmt.Fprintln(c.App.ErrWriter, "note: reading the testnet in", printable(net.Dir()))
			return net.Survey, nil
		}
	}
	status, err := localStatus(c)
	if err != nil {
		return nil, err
	}
	return crawlFrom(status.Addrs, cfg.KeyFile), nil
}

func crawlFrom(entries []string, keyFile string) survey.Source {
	return func(ctx context.Context) (survey.Survey, error) {
		census, err := daemon.Crawl(ctx, daemon.CrawlOptions{Entries: entries, KeyFile: keyFile})
		return survey.FromStatuses(census.Nodes), blameInput(err)
	}
}
