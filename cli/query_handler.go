package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

func (r *runConfig) onQuerySetting() setting {
	usage := "with `NAME=COMMAND`, answer that query with the shell command's output; the payload is its standard input"
	return pairSetting("on-query", fmt.Sprintf("%q", r.queryCommands), usage, nonEmptyLines, func(pairs []string) error {
		r.queryCommands, r.QueryHandlers = map[string]string{}, map[string]daemon.QueryHandler{}
		for _, pair := range pairs {
			name, command, _ := strings.Cut(pair, "=")
			if strings.TrimSpace(command) == "" {
				return fmt.Errorf("%.80q has no command; write NAME=COMMAND", pair)
			}
			if _, repeated := r.queryCommands[name]; repeated {
				return fmt.Errorf("the query %.80q is given twice; keep one", name)
			}
			r.queryCommands[name], r.QueryHandlers[name] = command, commandHandler(command)
		}
		return nil
	})
}

var errLongAnswer = fmt.Errorf("the command printed over %d bytes; have it say less", overlay.MaxMessage)

// commandHandler answers with what a command prints. No part of the query is in its command
// line or its environment.
func commandHandler(line string) daemon.QueryHandler {
	return func(ctx context.Context, q daemon.Question) ([]byte, error) {
		ctx, kill := context.WithCancelCause(ctx)
		defer kill(nil)
		answer, complaint := boundedAnswer{kill: kill}, clippedText{}
		command := shellCommand(ctx, line)
		command.Stdin, command.Stdout, command.Stderr = bytes.NewReader(q.Payload), &answer, &complaint
		command.WaitDelay = time.Second // for a child that it left holding the output
		switch err := command.Run(); {
		case ctx.Err() != nil:
			return nil, context.Cause(ctx)
		case err != nil && !errors.Is(err, exec.ErrWaitDelay):
			if len(complaint) == 0 {
				_, _ = complaint.Write(answer.data)
			}
			return nil, errors.New(strings.TrimRight(fmt.Sprintf("%v: %s", err, complaint), ": \r\n"))
		}
		return answer.data, nil
	}
}

// boundedAnswer kills the command that prints more than an answer may have.
type boundedAnswer struct {
	data []byte
	kill context.CancelCauseFunc
}

func (a *boundedAnswer) Write(p []byte) (int, error) {
	if len(a.data)+len(p) > overlay.MaxMessage {
		a.kill(errLongAnswer)
		return 0, errLongAnswer
	}
	a.data = append(a.data, p...)
	return len(p), nil
}
