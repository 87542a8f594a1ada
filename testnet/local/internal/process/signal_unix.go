//go:build unix

package process

import (
	"os"
	"syscall"
)

func signal(handle *os.Process, state State) error {
	switch state {
	case Running:
		return handle.Signal(syscall.SIGCONT)
	case Paused:
		return handle.Signal(syscall.SIGSTOP)
	default:
		return handle.Kill()
	}
}
