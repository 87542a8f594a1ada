package cli

import (
	"errors"
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/healing/protocols"
	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/topology"
)

func testnetUpCommand() *cli.Command {
	return &cli.Command{
		Name:      "up",
		Usage:     "start a daemon for each node of a topology, and leave them running",
		ArgsUsage: "TOPOLOGY",
		Flags:     append(testnetDaemonFlags(), testnetDirFlag(), testnetSeedFlag(), settleTimeoutFlag(), jsonFlag()),
		Action:    testnetAction(1, 1, testnetUp),
	}
}

// testnetDaemonFlags say how the daemons of a new testnet run.
func testnetDaemonFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "protocol", Usage: "heal with the protocol `NAME`", Value: protocols.Default},
		&cli.UintFlag{Name: "max-trees", Usage: "let a node hold at most `K` places", DefaultText: "as for run"},
		&cli.StringFlag{Name: "binary", Usage: "run the daemons from `FILE`", DefaultText: "this executable", TakesFile: true},
		columnsFlag(),
	}
}

func testnetSeedFlag() cli.Flag {
	return &cli.Uint64Flag{Name: "seed", Usage: "draw generated topologies and victims from seed `N`", Value: 1}
}

// testnetPlan reads a topology and the flags of testnetDaemonFlags.
func testnetPlan(c *cli.Context, spec string) (*topology.Graph, local.Options, error) {
	options := local.Options{Binary: c.String("binary"), Flags: []string{"--protocol=" + c.String("protocol")}}
	if _, err := protocols.Lookup(c.String("protocol")); err != nil {
		return nil, options, usageError{err}
	}
	if c.IsSet("max-trees") {
		if c.Uint("max-trees") == 0 {
			return nil, options, onUsageError(c, errors.New("--max-trees must be at least 1"), false)
		}
		options.Flags = append(options.Flags, fmt.Sprint("--max-trees=", c.Uint("max-trees")))
	}
	g, err := loadTopology(c, spec)
	return g, options, err
}

func testnetUp(c *cli.Context) error {
	g, options, err := testnetPlan(c, c.Args().First())
	if err != nil {
		return err
	}
	if options.Dir, err = testnetDir(c); err != nil {
		return err
	}
	began := time.Now()
	net, err := local.Up(c.Context, g, options)
	if err != nil {
		return err
	}
	net.Patience = c.Duration("timeout")
	settled, err := net.Settle(c.Context)
	if c.Err() != nil {
		return errors.Join(err, net.Down())
	}
	if err != nil {
		return fmt.Errorf(`%w; the daemons still run, with their logs in %s, until "healnode testnet down"`, err, net.Dir())
	}
	took := time.Since(began)

	if err := printTestnet(c, net, settled); err != nil || c.Bool("json") {
		return err
	}
	where := ""
	if c.IsSet("dir") {
		where = ", each with the same --dir"
	}
	out := newScreen(c.App.Writer)
	out.printf("Up in %s. Try \"healnode testnet kill NODE\" and \"healnode check\", and end with \"healnode testnet down\"%s.\n", elapsed(took), where)
	return out.err
}
