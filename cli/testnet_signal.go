package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/local"
)

// testnetSignalCommand makes kill, pause, resume or restart. A verb that brings
// nodes back names the state they come from, and gets --all for those in it.
func testnetSignalCommand(verb, done, usage string, do func(*local.Testnet, context.Context, ...string) (local.Change, error), from ...local.State) *cli.Command {
	flags := []cli.Flag{testnetDirFlag(), settleTimeoutFlag(), jsonFlag()}
	least := 1
	if len(from) > 0 {
		flags = append(flags, &cli.BoolFlag{Name: "all", Usage: fmt.Sprintf("%s every %s node", verb, from[0])})
		least = 0
	}
	action := func(c *cli.Context) error {
		if c.Bool("all") == c.Args().Present() {
			return onUsageError(c, errors.New(verb+" needs either NODE... or --all"), false)
		}
		net, err := openTestnet(c)
		if err != nil {
			return err
		}
		names := c.Args().Slice()
		if c.Bool("all") {
			if names, err = testnetNodesIn(net, from[0]); err != nil {
				return err
			}
		}
		change, err := do(net, c.Context, names...)
		return printChange(c, net, done, change, err)
	}
	return &cli.Command{Name: verb, Usage: usage, ArgsUsage: "NODE...", Flags: flags, Action: testnetAction(least, -1, action)}
}

func testnetNodesIn(net *local.Testnet, state local.State) (names []string, err error) {
	nodes, err := net.Nodes()
	for _, node := range slices.DeleteFunc(nodes, func(n local.Node) bool { return n.State != state }) {
		names = append(names, node.Name)
	}
	return names, err
}
