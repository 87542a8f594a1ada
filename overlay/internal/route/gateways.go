package route

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// Gateways are the few members that have relayed between nodes which advertise no relay.
// Each node of a site can be dialled by its own neighbours, so none takes itself for
// private, and the first dial to another site has to search. What it finds is passed
// from peer to peer, so that later ones need not. The zero value is empty.
type Gateways struct {
	// list is replaced and never changed, since messages share it.
	list []dial.Target
	// lost are those that this node could not dial, and does not take back on hearsay.
	lost ordered.Recent[protocol.ID, bool]
	// far are the latest of those, until no relay reaches them either. They may be dead,
	// or belong to another site.
	far  []dial.Target
	seen bool
}

// maxLost bounds those.
const maxLost = 64

// Seen reports that some gateway has been needed, whether or not it is still there.
func (g *Gateways) Seen() bool { return g.seen }

// List returns the gateways, the latest to have served this node first.
func (g *Gateways) List() []dial.Target { return g.list }

// Far returns the gateways that this node cannot dial, but may reach through a relay.
func (g *Gateways) Far() []dial.Target { return g.far }

// Found takes a gateway that has served this node, and reports whether it is news.
func (g *Gateways) Found(gateway dial.Target) (news bool) {
	news = dial.IndexOf(g.list, gateway.Peer) < 0
	g.seen = true
	g.list, g.far = putFirst(g.list, gateway), without(g.far, gateway.Peer)
	return news
}

// Heard takes a peer's list, and reports whether there is news in it. Hearsay displaces
// nothing, or lists that differ would go round for ever.
func (g *Gateways) Heard(gateways []dial.Target) (news bool) {
	for _, gateway := range gateways {
		g.seen = true
		if len(g.list) < wire.MaxGateways && !g.lost.Get(gateway.Peer) && dial.IndexOf(g.list, gateway.Peer) < 0 {
			g.list, g.far, news = append(slices.Clip(g.list), gateway), without(g.far, gateway.Peer), true
		}
	}
	return news
}

// Lost takes a member that this node cannot dial.
func (g *Gateways) Lost(id protocol.ID) {
	if i := dial.IndexOf(g.list, id); i >= 0 {
		g.list, g.far = without(g.list, id), putFirst(g.far, g.list[i])
		g.lost.Set(id, true, maxLost)
	}
}

// Unreachable takes a member to which no relay was found.
func (g *Gateways) Unreachable(id protocol.ID) { g.far = without(g.far, id) }

// Met follows a direct connection to a member, which is then not lost.
func (g *Gateways) Met(id protocol.ID) {
	if g.lost.Get(id) {
		g.lost.Set(id, false, maxLost)
	}
}

// putFirst and without leave the list that they are given as it is.
func putFirst(list []dial.Target, gateway dial.Target) []dial.Target {
	list = without(list, gateway.Peer)
	return append([]dial.Target{gateway}, list[:min(len(list), wire.MaxGateways-1)]...)
}

func without(list []dial.Target, id protocol.ID) []dial.Target {
	if i := dial.IndexOf(list, id); i >= 0 {
		return slices.Concat(list[:i], list[i+1:])
	}
	return list
}
