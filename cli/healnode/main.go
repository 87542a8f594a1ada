// Command healnode runs, inspects and tests self-healing overlays.
package main

import (
	"context"
	"os"

	"github.com/healnode/healnode/cli"
)

func main() {
	os.Exit(cli.Main(context.Background(), os.Args, os.Stdout, os.Stderr))
}
