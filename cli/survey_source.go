package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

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
	// daemon is set if the entries are its addresses.
	daemon *daemon.Client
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
	if err != nil {
		return found, err
	}
	found.entries = status.Addrs
	found.daemon, err = localDaemon(c)
	return found, err
}

func surveySource(c *cli.Context) (survey.Source, error) {
	found, err := findOverlay(c)
	switch {
	case err != nil:
		return nil, err
	case found.testnet != nil:
		return found.surveyTestnet, nil
	case c.IsSet("key-file") || c.IsSet("strict-key"):
		found.daemon = nil // the user asks for a crawl with that key
	}
	return func(ctx context.Context) (survey.Survey, error) {
		census, err := found.census(ctx)
		return survey.FromCensus(census), blameInput(err)
	}, nil
}

// censusPatience ends the wait for a daemon that has frozen. The daemon itself gives up on
// members much sooner.
const censusPatience = 2 * time.Minute

// census asks the daemon if there is one that can take it, and otherwise crawls.
func (f foundOverlay) census(ctx context.Context) (daemon.Census, error) {
	if f.daemon != nil {
		ctx, cancel := context.WithTimeout(ctx, censusPatience)
		defer cancel()
		if census, err := f.daemon.Census(ctx); !errors.Is(err, errors.ErrUnsupported) {
			return census, err
		}
	}
	return daemon.Crawl(ctx, daemon.CrawlOptions{Entries: f.entries, KeyFile: f.keyFile, StrictKey: f.strictKey, Members: true})
}

// surveyTestnet adds tags and addresses, if the first node that has answered keeps a member list.
func (f foundOverlay) surveyTestnet(ctx context.Context) (survey.Survey, error) {
	s, err := f.testnet.Survey(ctx)
	if err != nil || len(s.Nodes) == 0 {
		return s, err
	}
	nodes, err := f.testnet.Nodes()
	if i := slices.IndexFunc(nodes, func(n local.Node) bool { return n.Peer == s.Nodes[0].ID }); i >= 0 {
		ctx, cancel := context.WithTimeout(ctx, statusPatience)
		defer cancel()
		if list, err := daemon.NewClient(nodes[i].API).Members(ctx, daemon.MemberFilter{}); err == nil {
			s.Describe(list.Members)
		}
	}
	return s, err
}
