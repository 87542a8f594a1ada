package doctor

import (
	"context"
	"slices"
	"strings"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// checkRelays says how members get to a node that not all of them can dial.
func (e *exam) checkRelays(context.Context) {
	if e.Status.Reachability != overlay.Private {
		return
	}
	const fix = "open the port of this node, or of more members that do not have --relay=false"
	switch relays := lists.Map(e.relays(), e.nameOf); len(relays) {
	case 0:
		e.note(Problem, "relay", "some members cannot dial this node, and it has no relay; %s", fix)
	case 1:
		e.note(Warning, "relay", "members that cannot dial this node reach it through %s alone; %s", relays[0], fix)
	default:
		e.note(Fine, "relay", "members that cannot dial this node reach it through %s", strings.Join(relays, " and "))
	}
}

func (e *exam) relays() []protocol.ID {
	if e.Status.Relay == nil {
		return nil
	}
	return e.Status.Relay.Reservations
}

// nameOf falls back on the ID of a node that is no link.
func (e *exam) nameOf(id protocol.ID) string {
	if i := slices.IndexFunc(e.Status.Links, func(l overlay.LinkStatus) bool { return l.ID == id }); i >= 0 {
		return e.Status.Links[i].Name
	}
	return string(id)
}
