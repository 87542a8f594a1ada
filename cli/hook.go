package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"os/exec"
	"strings"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

// maxHookOutput is how much of what a handler prints reaches the log.
const maxHookOutput = 1024

// hook is the handler of --on-event.
type hook struct {
	command string
	types   []string
	timeout time.Duration
}

func (h hook) handlers(log *slog.Logger) []daemon.Handler {
	if h.command == "" {
		if len(h.types) > 0 {
			log.Warn("--on-event-type has no effect; give --on-event too")
		}
		return nil
	}
	stopped := false
	return []daemon.Handler{{Filter: daemon.Filter{Types: eventTypes(h.types)}, Handle: func(ctx context.Context, event daemon.Event) {
		if stopped {
			return
		}
		output, err := h.run(ctx, event)
		switch {
		case err != nil && ctx.Err() != nil:
			stopped = true
			log.Warn("the node stops, so the --on-event handler misses this event and all later ones", "event", event.Type, "of", event.Time)
		case err != nil:
			log.Warn("the --on-event handler failed", "event", event.Type, "error", err, "output", output)
		default:
			log.Debug("the --on-event handler ran", "event", event.Type, "output", output)
		}
	}}}
}

func (h hook) run(ctx context.Context, event daemon.Event) (string, error) {
	line, err := json.Marshal(event)
	if err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, h.timeout, hookTimeout(h.timeout))
	defer cancel()

	var output clippedText
	command := shellCommand(ctx, h.command)
	command.Stdin, command.Stdout, command.Stderr = bytes.NewReader(append(line, '\n')), &output, &output
	command.WaitDelay = time.Second // for a child that it left holding the output
	if err = command.Run(); errors.Is(err, exec.ErrWaitDelay) {
		err = nil
	} else if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return strings.TrimSpace(string(output)), err
}

type hookTimeout time.Duration

func (t hookTimeout) Error() string {
	return "it was killed after " + time.Duration(t).String() + "; make it quicker, or raise --on-event-timeout"
}

// clippedText keeps the start of what is written to it.
type clippedText []byte

func (t *clippedText) Write(p []byte) (int, error) {
	*t = append(*t, p[:min(len(p), maxHookOutput-len(*t))]...)
	return len(p), nil
}

func eventTypes(names []string) (types []overlay.EventType) {
	for _, name := range names {
		for part := range strings.SplitSeq(name, ",") {
			types = append(types, overlay.EventType(strings.TrimSpace(part)))
		}
	}
	return types
}
