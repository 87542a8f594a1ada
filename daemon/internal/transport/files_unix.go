//go:build unix

package transport

import "syscall"

// maxOpenFiles returns the process's limit on open files, as far as it matters.
func maxOpenFiles() int {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) != nil {
		return ampleFiles
	}
	return int(min(limit.Cur, ampleFiles))
}
