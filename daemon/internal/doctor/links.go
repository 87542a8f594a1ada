package doctor

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/healnode/healnode/overlay"
)

// checkLinks reports broken links, dead base edges, and whom the node turned away.
func (e *exam) checkLinks(context.Context) {
	var up []string
	for _, link := range e.Status.Links {
		e.met = append(e.met, link.ID)
		switch {
		case link.Via != "":
			up = append(up, link.Name+" (via "+e.nameOf(link.Via)+")")
		case link.State == overlay.Up:
			up = append(up, link.Name)
		case link.NoRelay:
			e.note(Problem, "links", "the link to %s is broken: neither end can dial the other, and no relay reaches both; "+
				"check the route and the firewalls, or let both dial one member", link.Name)
		default:
			e.note(Problem, "links", "the link to %s is broken: others hear it, and this node does not; check the route and the firewalls, both ways", link.Name)
		}
	}
	forget := "retire"
	if e.NoMembers {
		forget = "peers remove"
	}
	for _, edge := range e.Status.DeadEdges {
		e.note(Warning, "links", `%s is dead, and is being redialled; start it, or if it is gone for good, run "healnode %s %s"`, edge.Name, forget, edge.ID)
	}
	for _, event := range e.History.refused {
		if time.Since(event.at) < refusalMemory && !slices.Contains(e.met, event.Peer) {
			e.note(Problem, "links", "%s was turned away: %s", event.Name, event.Cause)
		}
	}
	if slices.Sort(up); len(up) > 0 {
		e.note(Fine, "links", "linked to %s", strings.Join(up, ", "))
	} else {
		e.note(Warning, "links", "the node has no link; unless it is the first of its overlay, it needs a --peer or --join that answers")
	}
}
