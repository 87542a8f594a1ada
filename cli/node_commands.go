package cli

import "github.com/urfave/cli/v2"

func nodeCommands() []*cli.Command {
	return []*cli.Command{}
}
