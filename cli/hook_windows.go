package cli

import (
	"context"
	"os/exec"
	"syscall"
)

// shellCommand passes line on as it is, since cmd has quoting rules of its own.
func shellCommand(ctx context.Context, line string) *exec.Cmd {
	command := exec.CommandContext(ctx, "cmd")
	command.SysProcAttr = &syscall.SysProcAttr{CmdLine: `cmd /S /C "` + line + `"`}
	return command
}
