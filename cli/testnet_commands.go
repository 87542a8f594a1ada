package cli

import "github.com/urfave/cli/v2"

func testnetCommands() []*cli.Command {
	return []*cli.Command{}
}
