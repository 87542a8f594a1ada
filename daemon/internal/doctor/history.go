package doctor

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
)

// A node remembers the last few that it turned away, while they may still be trying.
const (
	maxRefusals   = 16
	refusalMemory = time.Minute
)

// History keeps the recent events that checks need and a status does not show.
// Its zero value is empty. It is for one goroutine: give others a Clone.
type History struct {
	// refused are the latest nodes that were turned away, oldest first.
	refused []record
}

type record struct {
	at time.Time
	overlay.Event
}

// Note takes each event of the node.
func (h *History) Note(at time.Time, event overlay.Event) {
	if event.Type == overlay.PeerRefused {
		h.refused = append(slices.DeleteFunc(h.refused, func(old record) bool { return old.Peer == event.Peer }), record{at, event})
		h.refused = h.refused[max(0, len(h.refused)-maxRefusals):]
	}
}

// Clone returns a copy that later events do not change.
func (h *History) Clone() History { return History{refused: slices.Clone(h.refused)} }
