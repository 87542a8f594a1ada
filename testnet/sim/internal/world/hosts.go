package world

import (
	"fmt"
	"time"

	"github.com/healnode/healnode/overlay"
)

// Configure changes the settings of the nodes that start from now on.
func (w *World) Configure(change func(*overlay.Config)) { change(&w.cfg.Node) }

// Reject has a firewall answer all that one machine sends to another with a reset.
func (w *World) Reject(from, to int) {
	w.Note(fmt.Sprintf("REJECT %s > %s", ID(from), ID(to)))
	if w.rejected == nil {
		w.rejected = map[route]bool{}
	}
	w.rejected[route{from, to}] = true
}

// KillWithResets is a Crash of a process that has unread data, or is of the first
// release. Its kernel resets its connections.
func (w *World) KillWithResets(node int) {
	for _, e := range w.machines[node].process.ends.all {
		e.far.reset = true
	}
	w.Kill(node, Crash)
}

// resetEnd ends a connection at one end, of which the other hears nothing.
func (w *World) resetEnd(e *end, after time.Duration) {
	if !e.reset {
		e.reset = true
		w.inFlight++
		w.queue.Push(w.now+after, event{end: e})
	}
}

// Announced reports whether the rendezvous has a live record of a machine.
func (w *World) Announced(node int) bool {
	for _, a := range w.records {
		if a.machine.index == node && a.expires >= w.now {
			return true
		}
	}
	return false
}
