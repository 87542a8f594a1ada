package process

import (
	"fmt"
	"syscall"

	"golang.org/x/sys/unix"
)

func attributes(bool) *syscall.SysProcAttr { return &syscall.SysProcAttr{Setsid: true} }

func inspect(pid int) (birth string, state State) {
	info, err := unix.SysctlKinfoProc("kern.proc.pid", pid)
	if err != nil {
		return "", Dead
	}
	const stopped, zombie = 4, 5 // SSTOP and SZOMB in sys/proc.h
	birth = fmt.Sprintf("%d.%06d", info.Proc.P_starttime.Sec, info.Proc.P_starttime.Usec)
	switch info.Proc.P_stat {
	case stopped:
		return birth, Paused
	case zombie:
		return birth, Dead
	default:
		return birth, Running
	}
}
