package cli

import (
	"fmt"
	"strings"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// relayRows are the rows of a status about reachability. A released node has none.
func relayRows(s overlay.Status) (rows [][2]string) {
	if s.Relay == nil {
		return nil
	}
	reach := string(s.Reachability)
	var relays []string
	for _, id := range s.Relay.Reservations {
		relays = append(relays, linkName(s, id))
	}
	if len(relays) > 0 {
		reach += ", reached through " + strings.Join(relays, " and ")
	} else if s.Reachability == overlay.Private {
		reach += ", with no relay"
	}
	rows = append(rows, [2]string{"reachability", reach})

	relayed := 0
	for _, link := range s.Links {
		if link.Via != "" {
			relayed++
		}
	}
	if relayed > 0 {
		rows = append(rows, [2]string{"relayed links", fmt.Sprint(relayed)})
	}
	switch {
	case s.Relay.Declined:
		rows = append(rows, [2]string{"relaying", "declined"})
	case len(s.Relay.Clients)+s.Relay.Circuits > 0:
		rows = append(rows, [2]string{"relaying", counted(s.Relay.Circuits, "circuit") + " for " + counted(len(s.Relay.Clients), "client")})
	}
	return rows
}

// linkState names the relay of a link that has one, and says if a link lacks one.
func linkState(s overlay.Status, link overlay.LinkStatus) string {
	switch {
	case link.Via != "":
		return fmt.Sprintf("%s via %s", link.State, linkName(s, link.Via))
	case link.NoRelay:
		return fmt.Sprintf("%s, no relay", link.State)
	}
	return string(link.State)
}

// linkName falls back on the ID, since a status has the names of links only.
func linkName(s overlay.Status, id protocol.ID) string {
	for _, link := range s.Links {
		if link.ID == id {
			return link.Name
		}
	}
	return string(id)
}
