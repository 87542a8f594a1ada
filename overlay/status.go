package overlay

import (
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/link"
	"github.com/healnode/healnode/protocol"
)

// Status is what a node says of itself.
type Status struct {
	ID          protocol.ID `json:"id"`
	Name        string      `json:"name"`
	Incarnation uint64      `json:"incarnation"`
	Network     string      `json:"network"`
	Protocol    string      `json:"protocol"`
	// Settled says that no repair or set-up is under way.
	Settled bool `json:"settled"`
	// Addrs are multiaddrs that end in /p2p/ID.
	Addrs []string `json:"addrs"`
	// Leader is the lowest live peer ID that the node reaches without a bridge.
	Leader protocol.ID  `json:"leader"`
	Links  []LinkStatus `json:"links"`
	// DeadEdges are the base edges whose far end is dead and is being redialled.
	DeadEdges []DeadEdge `json:"dead_edges"`
	// ForgottenEdges counts those that no longer are.
	ForgottenEdges int             `json:"forgotten_edges"`
	MaxTrees       int             `json:"max_trees"`
	Places         []healing.Place `json:"places"`
	// Tree is set if the protocol keeps a spanning tree.
	Tree *healing.Tree `json:"tree,omitempty"`
	// Reachability and Relay are set if the node uses relays.
	Reachability Reachability `json:"reachability,omitempty"`
	Relay        *RelayStatus `json:"relay,omitempty"`
}

// LinkStatus describes one link.
type LinkStatus struct {
	ID    protocol.ID `json:"id"`
	Name  string      `json:"name"`
	Kinds []Kind      `json:"kinds"`
	State LinkState   `json:"state"`
	// Neighbors are the peer's own linked peers.
	Neighbors []protocol.ID `json:"neighbors"`
	Addrs     []string      `json:"addrs"`
	// Witness is the node that carries wills and repairs around a broken link.
	Witness protocol.ID `json:"witness,omitempty"`
	// Via is the relay that carries a link which is up, but not direct.
	Via protocol.ID `json:"via,omitempty"`
	// NoRelay says of a broken link that no relay was found that both ends reach.
	NoRelay bool `json:"no_relay,omitempty"`
	// Unproved says that the peer gave no proof of the network key. The daemon sets it.
	Unproved bool `json:"unproved,omitempty"`
}

// LinkState says whether a link carries traffic.
type LinkState string

// The states of a link.
const (
	Up LinkState = "up"
	// Broken: the peer is alive, but only a witness can reach it.
	Broken LinkState = "broken"
)

// DeadEdge names the far end of a dead base edge.
type DeadEdge struct {
	ID   protocol.ID `json:"id"`
	Name string      `json:"name"`
}

// Status describes the node. It shares no memory with it.
func (n *Node) Status() Status {
	s := n.Outline()
	s.Addrs = fullAddrs(n.cfg.ID, n.ownAddrs())
	for i := range s.Links {
		l := &s.Links[i]
		p, _ := n.roster.Peer(l.ID)
		l.Addrs, l.Neighbors = fullAddrs(l.ID, n.addresses.Of(p.host)), make([]protocol.ID, len(p.Neighbors()))
		for j, neighbor := range p.Neighbors() {
			l.Neighbors[j] = neighbor.Host.ID()
		}
	}
	return s
}

// Outline is Status without addresses and neighbours of neighbours, which are
// most of its cost next to a hub.
func (n *Node) Outline() Status {
	dead := n.edges.Dead()
	s := Status{
		ID: n.cfg.ID, Name: n.cfg.Name, Incarnation: n.self.Incarnation(),
		Network: n.cfg.Network, Protocol: n.cfg.Protocol.Name,
		Settled: n.Settled(), Leader: n.election.Leader(),
		Links: make([]LinkStatus, 0, n.links.Len()), DeadEdges: make([]DeadEdge, len(dead)),
		ForgottenEdges: n.edges.Forgotten(), MaxTrees: n.cfg.MaxTrees, Places: n.healer.Places(),
	}
	n.relaying.describe(&s)
	if keeper, ok := n.healer.(healing.TreeKeeper); ok {
		tree := keeper.Tree()
		s.Tree = &tree
	}
	for _, p := range n.roster.Peers() {
		if p.link.State() == link.Down {
			continue
		}
		l := LinkStatus{ID: p.host.ID(), Name: n.peerName(p), Kinds: kindList(p.link.Kinds()), State: Up}
		if n.relaying != nil {
			l.Via = p.Via()
		}
		if !p.Up() {
			l.State, l.Witness, l.NoRelay = Broken, p.health.Witness().ID(), p.route.NoWay()
		}
		s.Links = append(s.Links, l)
	}
	for i, e := range dead {
		s.DeadEdges[i] = DeadEdge{ID: e.Peer, Name: e.Name}
	}
	return s
}

// Settled reports that the node has no repair or set-up under way. Redialling a
// dead or absent peer is neither.
func (n *Node) Settled() bool {
	return !n.departure.announced && !n.repair.UnderWay() && !n.wills.Stale() && !n.joiner.Busy() &&
		n.partition.Settled() && n.edges.Settled() &&
		!slices.ContainsFunc(n.roster.Peers(), func(p *peer) bool { return p.Linked() && !p.isSteady() })
}

func kindList(kinds link.Kinds) (list []Kind) {
	if kinds.Has(link.Base) {
		list = append(list, Base)
	}
	if kinds.Has(link.Healing) {
		list = append(list, Healing)
	}
	if kinds.Has(link.Bridge) {
		list = append(list, Bridge)
	}
	return list
}

func fullAddrs(id protocol.ID, addrs []string) []string {
	for i := range addrs {
		addrs[i] += "/p2p/" + string(id)
	}
	return addrs
}
