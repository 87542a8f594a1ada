package cli

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/healnode/healnode/testnet/topology"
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

// tuneForSimulation fits Go's runtime to a simulation of g, which may be nil, unless
// the user has set it. A simulation makes much garbage, and keeps about 4 KiB for
// each node and edge.
func tuneForSimulation(ctx context.Context, g *topology.Graph) (undo func()) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return func() {}
	}
	var kept uint64
	if g != nil {
		kept = uint64(len(g.Nodes)+len(g.Edges)) << 12
	}
	ctx, cancel := context.WithCancel(ctx)
	before, headroom := debug.SetGCPercent(-1), 300
	if kept > 512<<20 {
		headroom = 170
	}
	if kept > 32<<20 {
		prepareHeap(ctx, kept*uint64(100+headroom)/100)
	}
	debug.SetGCPercent(headroom)
	return func() {
		cancel()
		debug.SetGCPercent(before)
	}
}
