package forgivinggraph

import (
	"slices"

	"github.com/healnode/healnode/protocol"
)

// Every dead base edge makes a place, and one that is no longer needed retires only
// at a commit. These two limits hold when deaths keep coming and no wave ever ends.
const (
	// maxPlaces is as many as an estate may list.
	maxPlaces = protocol.MaxLinks
	// maxRetiringWait, in units of Patience, is twice the watchdog's longest backoff.
	maxRetiringWait = 32
)

// dropOverdue removes the places that should retire and are over a limit. Hosts that
// probe one are told that it is gone, and open their trees. This host opens its own,
// so the trees that the place was to merge meet at the rendezvous instead.
func (h *healer) dropOverdue() {
	before := len(h.places)
	excess := before + 1 - maxPlaces // room for the next death
	h.places = slices.DeleteFunc(h.places, func(p *place) bool {
		overdue := p.wave != nil && h.env.Now()-p.waitingSince > maxRetiringWait*h.Patience
		if p.edges > 0 || !overdue && excess <= 0 {
			return false
		}
		h.env.Count("place-dropped")
		excess--
		return true
	})
	if len(h.places) < before {
		for _, p := range h.places {
			h.markOpen(p, "open-dropped")
			h.markDirty(p)
		}
	}
}
