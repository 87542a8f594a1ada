package cli

import "github.com/urfave/cli/v2"

func offlineCommands() []*cli.Command {
	return []*cli.Command{simulateCommand(), experimentCommand(), topologyCommand()}
}
