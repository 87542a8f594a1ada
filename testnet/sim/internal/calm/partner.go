package calm

import (
	"runtime"
	"sync/atomic"
)

// A partner is a second core. Most of a large simulation's time is spent waiting
// for memory, and two cores can wait at once.
//
// Its jobs last less than it takes to wake a thread, so it stays awake while it is
// engaged. The caller works too, and never waits for the partner to begin.
type partner struct {
	// present is false if the caller is to do everything, in order.
	present bool
	job     atomic.Pointer[job]
}

// The caller takes a job's pieces from the front, and the partner from the back.
type job struct {
	do                  func(piece int)
	untaken, back, done atomic.Int64
}

// engage has the partner watch for jobs.
func (p *partner) engage() (dismiss func()) {
	if !p.present {
		return func() {}
	}
	var dismissed atomic.Bool
	last := p.job.Load()
	go func() {
		for {
			await(func() bool { return p.job.Load() != last || dismissed.Load() })
			if dismissed.Load() {
				return
			}
			for last = p.job.Load(); last.untaken.Add(-1) >= 0; {
				last.do(int(last.back.Add(-1)))
				last.done.Add(1)
			}
		}
	}()
	return func() { dismissed.Store(true) }
}

// share calls do for each piece, and returns when all are done.
func (p *partner) share(pieces int, do func(piece int)) {
	if !p.present || pieces == 1 {
		for piece := range pieces {
			do(piece)
		}
		return
	}
	j := &job{do: do}
	j.untaken.Store(int64(pieces))
	j.back.Store(int64(pieces))
	p.job.Store(j)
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
