package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

func broadcastCommand() *cli.Command {
	return &cli.Command{
		Name:      "broadcast",
		Usage:     "send a message to every node",
		ArgsUsage: "[MESSAGE]",
		Description: "Without MESSAGE, or with -, the message is standard input, of at most 1 MiB.\n" +
			"It waits while the overlay is not keeping up. \"healnode events\" shows what arrives.",
		Flags: clientFlags(topicFlag(), trafficTimeoutFlag(),
			&cli.BoolFlag{Name: "lines", Usage: "send each line of standard input as one message"}, jsonFlag()),
		Action: broadcast,
	}
}

func topicFlag() cli.Flag {
	return &cli.StringFlag{Name: "topic", Usage: "mark the message with `TOPIC`, which receivers can filter by"}
}

func trafficTimeoutFlag() cli.Flag {
	return &cli.DurationFlag{
		Name: "timeout", Value: time.Minute, Usage: "give up after `DURATION`",
		Action: func(c *cli.Context, timeout time.Duration) error {
			if timeout <= 0 {
				return onUsageError(c, errors.New("--timeout must be above zero"), false)
			}
			return nil
		},
	}
}

// broadcastReport counts what the local node accepted.
type broadcastReport struct {
	Messages int `json:"messages"`
	Bytes    int `json:"bytes"`
}

func broadcast(c *cli.Context) error {
	if c.Bool("lines") && c.Args().Present() {
		return onUsageError(c, errors.New("--lines reads standard input, so give no MESSAGE"), false)
	}
	client, err := daemonClient(c)
	if err != nil {
		return err
	}
	var report broadcastReport
	send := func(data []byte) error {
		ctx, cancel := context.WithTimeout(c.Context, c.Duration("timeout"))
		defer cancel()
		if err := client.Broadcast(ctx, c.String("topic"), data); err != nil {
			return blameMessage(err)
		}
		report.Messages, report.Bytes = report.Messages+1, report.Bytes+len(data)
		return nil
	}

	if c.Bool("lines") {
		if err := eachLine(c, send); err != nil {
			return fmt.Errorf("stopped at line %d, with all before it accepted: %w", report.Messages+1, err)
		}
	} else if data, err := readMessage(c, c.Args().Slice()); err != nil {
		return err
	} else if err := send(data); err != nil {
		return err
	}
	if c.Bool("json") {
		return printJSON(c.App.Writer, report)
	}
	_, err = fmt.Fprintf(c.App.Writer, "Accepted %s, %s.\n", counted(report.Messages, "message"), counted(report.Bytes, "byte"))
	return err
}

// readMessage returns the one argument, or else standard input. It reads a byte
// past the limit, so that a longer message is refused and not cut.
func readMessage(c *cli.Context, args []string) ([]byte, error) {
	switch {
	case len(args) > 1:
		return nil, onUsageError(c, fmt.Errorf("unexpected argument %q; put the message in quotes", args[1]), false)
	case len(args) == 1 && args[0] != "-":
		return []byte(args[0]), nil
	}
	return io.ReadAll(io.LimitReader(standardInput(c), overlay.MaxMessage+1))
}

func eachLine(c *cli.Context, send func([]byte) error) error {
	lines := bufio.NewScanner(standardInput(c))
	lines.Buffer(nil, overlay.MaxMessage+len("\r\n"))
	for lines.Scan() {
		// A failed read ends in part of a line.
		if lines.Err() != nil {
			break
		}
		if err := send(lines.Bytes()); err != nil {
			return err
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return usageError{fmt.Errorf("it has over %d bytes; send it in parts", overlay.MaxMessage)}
	}
	return lines.Err()
}

// standardInput gives way to Ctrl-C, which a plain read of a terminal would not.
func standardInput(c *cli.Context) io.Reader {
	r, w := io.Pipe()
	go func() {
		_, err := io.Copy(w, c.App.Reader)
		w.CloseWithError(err)
	}()
	context.AfterFunc(c.Context, func() { w.CloseWithError(errors.New("interrupted")) })
	return r
}

// blameMessage gives exit code 2 to a message or a target that can never work.
func blameMessage(err error) error {
	if errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("%w; allow more with --timeout", err)
	}
	for _, mistake := range []error{overlay.ErrTooLarge, overlay.ErrAmbiguous, overlay.ErrUnknown, daemon.ErrInvalid} {
		if errors.Is(err, mistake) {
			return usageError{err}
		}
	}
	return err
}
