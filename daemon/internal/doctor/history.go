package doctor

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
)

const (
	// maxLosses is how many failures of links a node remembers.
	maxLosses = 256
	// A node remembers the last few that it turned away, while they may still be trying.
	maxRefusals   = 16
	refusalMemory = time.Minute
)

// History keeps the recent events that checks need and a status does not show.
// Its zero value is empty. It is for one goroutine: give others a Clone.
type History struct {
	// refused are the latest nodes that were turned away, oldest first.
	refused []record
	// losses are the latest times that a link failed, oldest first.
	losses []record
}

type record struct {
	at time.Time
	overlay.Event
}

// Note takes each event of the node.
func (h *History) Note(at time.Time, event overlay.Event) {
	switch event.Type {
	case overlay.LinkBroken, overlay.PeerDead:
		h.losses = append(h.losses[max(0, len(h.losses)+1-maxLosses):], record{at, event})
	case overlay.PeerRefused:
		h.refused = append(slices.DeleteFunc(h.refused, func(old record) bool { return old.Peer == event.Peer }), record{at, event})
		h.refused = h.refused[max(0, len(h.refused)-maxRefusals):]
	}
}

// Clone returns a copy that later events do not change.
func (h *History) Clone() History { return History{slices.Clone(h.refused), slices.Clone(h.losses)} }
