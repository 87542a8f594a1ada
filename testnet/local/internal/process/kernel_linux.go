package process

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"sync"
	"syscall"
)

func attributes(tied bool) *syscall.SysProcAttr {
	attr := &syscall.SysProcAttr{Setsid: true}
	if tied {
		attr.Pdeathsig = syscall.SIGKILL
	}
	return attr
}

// bootID tells apart start times, which count from boot.
var bootID = sync.OnceValue(func() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return string(bytes.TrimSpace(id))
})

func inspect(pid int) (birth string, state State) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return "", Dead
	}
	// These are the fields of proc_pid_stat(5) after the name, which may hold anything.
	const stateField, threadsField, startField = 0, 17, 19
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	if len(fields) <= startField {
		return "", Dead
	}
	birth = bootID() + "/" + fields[startField]
	switch fields[stateField] {
	case "T":
		return birth, Paused
	case "Z", "X":
		// A zombie holds its ports and locks until its last thread is gone.
		if fields[threadsField] == "0" || fields[threadsField] == "1" {
			return birth, Dead
		}
	}
	return birth, Running
}
