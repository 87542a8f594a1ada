package calm

import (
	"runtime"
	"sync/atomic"
)

// A worker uses a second core. Most of a large simulation's time is spent waiting
// for memory, and two cores can wait at once.
//
// Its jobs last less than it takes to wake a thread, so it stays awake while it is
// started. The caller works too, and never waits for the worker to begin.
type worker struct {
	// present is false if the caller is to do everything, in order.
	present bool
	job     atomic.Pointer[job]
}

// The caller takes a job's pieces from the front, and the worker from the back.
type job struct {
	do                  func(piece int)
	untaken, back, done atomic.Int64
}

// start has the worker watch for jobs.
func (w *worker) start() (stop func()) {
	if !w.present {
		return func() {}
	}
	var stopped atomic.Bool
	last := w.job.Load()
	go func() {
		for {
			await(func() bool { return w.job.Load() != last || stopped.Load() })
			if stopped.Load() {
				return
			}
			for last = w.job.Load(); last.untaken.Add(-1) >= 0; {
				last.do(int(last.back.Add(-1)))
				last.done.Add(1)
			}
		}
	}()
	return func() { stopped.Store(true) }
}

// share calls do for each piece, and returns when all are done.
func (w *worker) share(pieces int, do func(piece int)) {
	if !w.present || pieces == 1 {
		for piece := range pieces {
			do(piece)
		}
		return
	}
	j := &job{do: do}
	j.untaken.Store(int64(pieces))
	j.back.Store(int64(pieces))
	w.job.Store(j)
	front := 0
	for ; j.untaken.Add(-1) >= 0; front++ {
		do(front)
	}
	await(func() bool { return int(j.done.Load()) == pieces-front })
}

// await spins, and every few microseconds lets other goroutines run.
func await(done func() bool) {
	for spins := 1; !done(); spins++ {
		if spins%(1<<14) == 0 {
			runtime.Gosched()
		}
	}
}
