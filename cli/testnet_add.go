package cli

import (
	"errors"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/local"
)

func testnetAddCommand() *cli.Command {
	return &cli.Command{
		Name:        "add",
		Usage:       "start one more node",
		ArgsUsage:   "[NODE...]",
		Description: "The new node gets a base edge to each NODE. Without any, it joins and picks its own.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "name", Usage: "call the new node `NAME`", DefaultText: "new1, new2, ..."},
			&cli.StringFlag{Name: "join", Usage: "enter through `NODE`", DefaultText: "the first running node"},
			&cli.IntFlag{Name: "degree", Usage: "pick `K` base edges", DefaultText: "as for run"},
			testnetDirFlag(), settleTimeoutFlag(), jsonFlag(),
		},
		Action: testnetAction(0, -1, func(c *cli.Context) error {
			if c.IsSet("degree") && c.Int("degree") < 1 {
				return onUsageError(c, errors.New("--degree must be at least 1"), false)
			}
			net, err := openTestnet(c)
			if err != nil {
				return err
			}
			change, err := net.Add(c.Context, local.Newcomer{
				Name: c.String("name"), Neighbors: c.Args().Slice(), Entry: c.String("join"), Degree: c.Int("degree"),
			})
			return printChange(c, net, "added", change, err)
		}),
	}
}
