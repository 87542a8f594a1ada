package cli

import (
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/local"
)

func testnetDownCommand() *cli.Command {
	return &cli.Command{
		Name:   "down",
		Usage:  "end every daemon, and remove the testnet's data and logs",
		Flags:  []cli.Flag{testnetDirFlag(), jsonFlag()},
		Action: testnetAction(0, 0, testnetDown),
	}
}

func testnetDown(c *cli.Context) error {
	dir, err := testnetDir(c)
	if err != nil {
		return err
	}
	report := struct {
		Dir string `json:"dir"`
		// Removed is false if there was no testnet, which is no error: a script
		// can then clean up without looking first.
		Removed bool `json:"removed"`
	}{Dir: dir}
	net, err := local.Open(dir)
	if err == nil {
		err = net.Down()
	}
	if report.Removed = err == nil; err != nil && !errors.Is(err, local.ErrNoTestnet) {
		return err
	}

	switch {
	case c.Bool("json"):
		err = printJSON(c.App.Writer, report)
	case report.Removed:
		_, err = fmt.Fprintf(c.App.Writer, "The testnet in %s is down.\n", printable(dir))
	default:
		_, err = fmt.Fprintf(c.App.Writer, "There is no testnet in %s.\n", printable(dir))
	}
	return err
}
