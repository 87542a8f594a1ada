package survey

import (
	"cmp"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// Relaying is what either end of a link says about its relay.
type Relaying struct {
	// Via is the relay that carries the link.
	Via protocol.ID `json:"via,omitempty"`
	// NoRelay says that the link is broken, since no relay reaches both ends.
	NoRelay bool `json:"no_relay,omitempty"`
}

func (g *Graph) noteReachability(id protocol.ID, reachability overlay.Reachability) {
	if reachability == "" {
		return
	}
	if g.Reachability == nil {
		g.Reachability = map[protocol.ID]overlay.Reachability{}
	}
	g.Reachability[id] = reachability
}

func (g *Graph) noteRelaying(ends [2]protocol.ID, news Relaying) {
	if news == (Relaying{}) {
		return
	}
	if g.Relaying == nil {
		g.Relaying = map[[2]protocol.ID]Relaying{}
	}
	known := g.Relaying[ends]
	g.Relaying[ends] = Relaying{cmp.Or(known.Via, news.Via), known.NoRelay || news.NoRelay}
}

// linkAttributes are those that only some links have.
func (g Graph) linkAttributes(l Link) (pairs [][2]string) {
	if l.State == deadEdge {
		return nil
	}
	relaying := g.Relaying[l.Ends]
	if relaying.Via != "" {
		pairs = append(pairs, [2]string{"via", string(relaying.Via)})
	}
	if relaying.NoRelay {
		pairs = append(pairs, [2]string{"no_relay", "true"})
	}
	return pairs
}
