package calm

import (
	"runtime"
	"sync/atomic"
)

// A worker uses a second core. Most of a large simulation's time is spent waiting
// for memory, and two cores can wait at once.
//
// Its jobs last less than it takes to wake a thread, so it stays awake from one to
// the next. The caller works too, and never waits for the worker to begin.
type worker struct {
	// present is false if the caller is to do everything, in order.
	present bool
	job     atomic.Pointer[job]
	// posted wakes the worker, and finished the caller.
	posted, finished bell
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
	last, posted, finished := w.job.Load(), newBell(), newBell()
	w.posted, w.finished = posted, finished
	go func() {
		for {
			posted.await(func() bool { return w.job.Load() != last || stopped.Load() })
			// A job that is loaded after the stop may be another worker's.
			if last = w.job.Load(); stopped.Load() {
				return
			}
			for last.untaken.Add(-1) >= 0 {
				last.do(int(last.back.Add(-1)))
				last.done.Add(1)
			}
			finished.ring()
		}
	}()
	return func() {
		stopped.Store(true)
		posted.ring()
	}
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
	w.posted.ring()
	front := 0
	for ; j.untaken.Add(-1) >= 0; front++ {
		do(front)
	}
	w.finished.await(func() bool { return int(j.done.Load()) == pieces-front })
}

// A bell tells the one goroutine that awaits something to look again.
type bell chan struct{}

func newBell() bell { return make(bell, 1) }

func (b bell) ring() {
	select {
	case b <- struct{}{}:
	default:
	}
}

// await spins, and every few microseconds lets other goroutines run. If the wait grows
// long, as when the other thread has lost its core, it sleeps until the bell rings.
func (b bell) await(done func() bool) {
	const yieldEvery, sleepAfter = 1 << 14, 1 << 21
	for spins := 1; !done(); spins++ {
		if spins >= sleepAfter {
			<-b
		} else if spins%yieldEvery == 0 {
			runtime.Gosched()
		}
	}
}
