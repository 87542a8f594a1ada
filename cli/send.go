package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"
)

func sendCommand() *cli.Command {
	return &cli.Command{
		Name:      "send",
		Usage:     "send a message to one node, and wait for its acknowledgement",
		ArgsUsage: "NODE [MESSAGE]",
		Description: "NODE is a name or a peer ID. Without MESSAGE, or with -, the message is standard input, of at most 1 MiB.\n" +
			"It travels over the overlay's links only, and takes a new route if a repair changes them.",
		Flags:  clientFlags(topicFlag(), trafficTimeoutFlag(), jsonFlag()),
		Action: sendMessage,
	}
}

func sendMessage(c *cli.Context) error {
	if !c.Args().Present() {
		return onUsageError(c, errors.New("name the node to send to"), false)
	}
	client, err := daemonClient(c)
	if err != nil {
		return err
	}
	data, err := readMessage(c, c.Args().Tail())
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(c.Context, c.Duration("timeout"))
	defer cancel()
	target, err := client.Send(ctx, c.Args().First(), c.String("topic"), data)
	if err != nil {
		return blameMessage(err)
	}
	if c.Bool("json") {
		return printJSON(c.App.Writer, target)
	}
	_, err = fmt.Fprintf(c.App.Writer, "%s (%s) acknowledged %s; round trip %s.\n",
		printable(target.Name), printable(string(target.ID)), counted(len(data), "byte"), roundTrip(target))
	return err
}
