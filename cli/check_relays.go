package cli

import (
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/survey"
)

// relayCounts is how much of an overlay depends on relays.
type relayCounts struct {
	PrivateNodes int `json:"private_nodes"`
	RelayedLinks int `json:"relayed_links"`
	// LinksWithoutRelay are broken, since no relay reaches both ends.
	LinksWithoutRelay int `json:"links_without_relay"`
}

func countRelays(g survey.Graph) (c relayCounts) {
	for _, reachability := range g.Reachability {
		if reachability == overlay.Private {
			c.PrivateNodes++
		}
	}
	for _, link := range g.Relaying {
		if link.Via != "" {
			c.RelayedLinks++
		}
		if link.NoRelay {
			c.LinksWithoutRelay++
		}
	}
	return c
}

func (c relayCounts) draw(out *screen) {
	if c == (relayCounts{}) {
		return
	}
	text := counted(c.PrivateNodes, "private node") + ", " + counted(c.RelayedLinks, "relayed link")
	if c.LinksWithoutRelay > 0 {
		text += ", " + counted(c.LinksWithoutRelay, "link") + " that no relay can carry"
	}
	out.row("relays", text)
}
