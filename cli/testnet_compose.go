package cli

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/google/renameio/v2/maybe"
	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/compose"
)

func testnetComposeCommand() *cli.Command {
	// The daemons run from the image.
	daemonFlags := slices.DeleteFunc(testnetDaemonFlags(), func(flag cli.Flag) bool { return flag.Names()[0] == "binary" })
	return &cli.Command{
		Name:        "compose",
		Usage:       "write a Docker Compose file with a container for each node of a topology",
		ArgsUsage:   "TOPOLOGY",
		Description: "The services are node1, node2 and so on, and watch, which serves the live view at http://127.0.0.1:7480.",
		Flags: append(daemonFlags, testnetSeedFlag(),
			&cli.IntFlag{Name: "private", Usage: "put the last `N` nodes on a network of their own, so that some links need relays"},
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write to `FILE`", DefaultText: "standard output", TakesFile: true},
			&cli.StringFlag{Name: "checkout", Usage: "build the image from the source in `DIR`, as seen from the file", Value: ".", TakesFile: true}),
		Action: testnetAction(1, 1, testnetCompose),
	}
}

func testnetCompose(c *cli.Context) error {
	spec := c.Args().First()
	g, options, err := testnetPlan(c, spec)
	if err != nil {
		return err
	}
	var file bytes.Buffer
	err = compose.Write(&file, g, compose.Options{
		Origin: filepath.Base(spec), Flags: options.Flags, Checkout: filepath.ToSlash(c.String("checkout")), Private: c.Int("private"),
	})
	if err != nil {
		return usageError{err}
	}
	if !c.IsSet("output") || c.String("output") == "-" {
		_, err = file.WriteTo(c.App.Writer)
		return err
	}
	if err := maybe.WriteFile(c.String("output"), file.Bytes(), 0o644); err != nil {
		return usageError{fmt.Errorf("cannot write --output: %w; give a file in a directory that you can write to", err)}
	}
	return nil
}
