//go:build unix

package cli

import (
	"os"
	"runtime/debug"
	"syscall"
)

// abortOnPanic makes a panic, a fatal error of the runtime and the watchdog's
// SIGABRT end the process by that signal. Go would exit with 2, which here means a
// wrong setting, after which a service manager leaves the node down.
func abortOnPanic() {
	debug.SetTraceback("crash")
	// A core dump would hold the keys, so there is none unless the user has asked.
	var limit syscall.Rlimit
	if os.Getenv("GOTRACEBACK") != "crash" && syscall.Getrlimit(syscall.RLIMIT_CORE, &limit) == nil {
		limit.Cur = 0
		_ = syscall.Setrlimit(syscall.RLIMIT_CORE, &limit) // a sandbox that forbids this sets the limit itself
	}
}
