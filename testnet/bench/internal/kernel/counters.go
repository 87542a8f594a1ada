// Package kernel asks Linux what processes cost, and gives them networks of
// their own. Every contestant is measured by these functions, from outside.
package kernel

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// Usage is what a process holds now, and what it has spent since its start.
type Usage struct {
	// CPU is the time of all its threads, in user and kernel mode.
	CPU time.Duration
	// Resident includes the pages of the executable, which processes share.
	// Private does not. Both are in MiB.
	Resident, Private float64
	// Written counts the bytes that it passed to write(2).
	Written float64
	Files   int
	// Sockets counts its established TCP sockets.
	Sockets int
}

// UsageOf reads the usage of a process.
func UsageOf(pid int) (u Usage, err error) {
	var now unix.Timespec
	// This is the clock that clock_getcpuclockid(3) returns. /proc counts in whole
	// ticks, of which an idle node uses less than one a second.
	if err := unix.ClockGettime(int32(^pid<<3|2), &now); err != nil {
		return u, fmt.Errorf("cannot read the CPU time of process %d: %w", pid, err)
	}
	u.CPU = time.Duration(now.Nano())

	dir := fmt.Sprint("/proc/", pid)
	for _, counter := range []struct {
		into      *float64
		file, key string
		unit      float64
	}{{&u.Resident, "/status", "VmRSS:", 1024}, {&u.Private, "/status", "RssAnon:", 1024}, {&u.Written, "/io", "wchar:", 1}} {
		if *counter.into, err = numberAfter(dir+counter.file, counter.key); err != nil {
			return u, err
		}
		*counter.into /= counter.unit
	}
	u.Files, u.Sockets, err = countFiles(dir)
	return u, err
}

func countFiles(dir string) (files, sockets int, err error) {
	table, err := os.ReadFile(dir + "/net/tcp")
	if err != nil {
		return 0, 0, err
	}
	const stateField, inodeField, established = 3, 9, "01"
	connected := map[string]bool{}
	for line := range strings.Lines(string(table)) {
		if fields := strings.Fields(line); len(fields) > inodeField && fields[stateField] == established {
			connected["socket:["+fields[inodeField]+"]"] = true
		}
	}
	entries, err := os.ReadDir(dir + "/fd")
	for _, entry := range entries {
		if target, _ := os.Readlink(filepath.Join(dir, "fd", entry.Name())); connected[target] {
			sockets++
		}
	}
	return len(entries), sockets, err
}

// LoopbackBytes counts what has crossed this network namespace's loopback: TCP
// and UDP alike, with IP headers and acknowledgements.
func LoopbackBytes() (float64, error) { return numberAfter("/proc/self/net/dev", "lo:") }

// Describe names the processor and the kernel, and returns the load average.
// What the kernel does not tell is left empty.
func Describe() (cpu, release string, load float64) {
	cpu, _ = textAfter("/proc/cpuinfo", "model name")
	release, _ = textAfter("/proc/sys/kernel/osrelease", "")
	load, _ = numberAfter("/proc/loadavg", "")
	return strings.TrimPrefix(cpu, ": "), release, load
}

func textAfter(file, key string) (string, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return "", err
	}
	for line := range strings.Lines(string(text)) {
		if rest, found := strings.CutPrefix(strings.TrimSpace(line), key); found {
			return strings.TrimSpace(rest), nil
		}
	}
	return "", fmt.Errorf("%s has no line for %q", file, key)
}

func numberAfter(file, key string) (float64, error) {
	text, err := textAfter(file, key)
	if err != nil {
		return 0, err
	}
	first, _, _ := strings.Cut(text, " ")
	return strconv.ParseFloat(first, 64)
}
