package cli

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/protocol"
)

type versionReport struct {
	Version  string `json:"version"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
	Wire     string `json:"wire"`
}

func versionCommand() *cli.Command {
	return &cli.Command{
		Name:  "version",
		Usage: "show the version of this program",
		Flags: []cli.Flag{jsonFlag()},
		Action: func(c *cli.Context) error {
			if err := takesNoArguments(c); err != nil {
				return err
			}
			v := versionReport{"unknown", runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH, protocol.LinkStream}
			if build, ok := debug.ReadBuildInfo(); ok {
				v.Version = cmp.Or(build.Main.Version, v.Version)
			}
			if c.Bool("json") {
				return printJSON(c.App.Writer, v)
			}
			_, err := fmt.Fprintf(c.App.Writer, "healnode %s (%s, %s, wire protocol %s)\n", v.Version, v.Go, v.Platform, v.Wire)
			return err
		},
	}
}
