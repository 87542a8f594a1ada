package watch

import (
	"slices"
	"testing"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

func TestThePageShowsPrivateNodesAndRelays(t *testing.T) {
	p, puppets := newPage(t), newPuppets(t, "ring:3")
	s := puppets.statuses["0"]
	s.Reachability, s.Relay = overlay.Private, &overlay.RelayStatus{Reservations: []protocol.ID{"2"}, Clients: []protocol.ID{}}
	s.Links = slices.Clone(s.Links)
	s.Links[slices.IndexFunc(s.Links, func(l overlay.LinkStatus) bool { return l.Name == "1" })].Via = "2"
	puppets.tellAll()
	want(t, "the relay", puppets.pass(lull).Frame.Graph.Links[0].Via, 3)
	p.open(puppets.serve(Options{}).url)
	p.awaitText("#census", "3 live1 private1 relayed link")
	p.choose("0")
	p.awaitText("#links", "Through the relay 2")
	p.awaitText("#relays", "Reached through 2")
}
