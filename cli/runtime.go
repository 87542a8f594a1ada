package cli

import (
	"os"
	"runtime"
	"runtime/debug"
)

// tuneRuntime fits Go's runtime to a daemon, unless the user has set it.
func tuneRuntime() (undo func()) {
	var undos []func()
	if os.Getenv("GOGC") == "" {
		// The live heap is a few MiB, so collections are cheap, and the default
		// headroom would be a good part of the process.
		before := debug.SetGCPercent(50)
		undos = append(undos, func() { debug.SetGCPercent(before) })
	}
	if os.Getenv("GOMAXPROCS") == "" {
		// One goroutine does all the protocol's work. With more threads, each
		// hand-off to it wakes one that spins and goes back to sleep.
		runtime.GOMAXPROCS(1)
		undos = append(undos, runtime.SetDefaultGOMAXPROCS)
	}
	return func() {
		for _, undo := range undos {
			undo()
		}
	}
}
