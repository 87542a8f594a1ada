package world

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
)

// The limits of every node's log of broadcasts.
const (
	LogBytes = 8 << 20
	LogTime  = 2 * time.Minute
)

// Run names one process of a machine.
type Run struct {
	Node    int
	Started time.Duration
}

// RunOf returns the process that a machine is running.
func (w *World) RunOf(node int) Run { return Run{node, w.machines[node].process.started} }

// Ask hands a request to a running node, as an application would.
func (w *World) Ask(node int, request overlay.Input) { w.input(w.machines[node].process, request) }

// Throttle lets a machine take in only so many messages a second.
func (w *World) Throttle(node, perSecond int) {
	w.machines[node].intake = time.Second / time.Duration(perSecond)
}

// Pieces returns the running nodes, grouped by the links that are up.
func (w *World) Pieces() [][]int { return w.pieces(false) }

// Overlays is Pieces, but broken links count too.
func (w *World) Overlays() [][]int { return w.pieces(true) }

func (w *World) pieces(overBroken bool) (pieces [][]int) {
	seen := make([]bool, len(w.machines))
	for _, first := range w.In(Running) {
		if seen[first] {
			continue
		}
		piece := []int{first}
		seen[first] = true
		for i := 0; i < len(piece); i++ {
			for _, link := range w.Status(piece[i]).Links {
				if far := w.machines[Index(string(link.ID))]; (overBroken || link.State == overlay.Up) && far.state() == Running && !seen[far.index] {
					seen[far.index], piece = true, append(piece, far.index)
				}
			}
		}
		pieces = append(pieces, slices.Clip(piece))
	}
	return pieces
}
