// Package survey makes one picture of an overlay out of the statuses of its
// nodes: to tell whether it has settled, to judge it, and to export it.
package survey

import (
	"cmp"
	"slices"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// Survey is what the nodes of an overlay said of themselves at about one time.
type Survey struct {
	// Nodes are the nodes that answered.
	Nodes []overlay.Status
	// Silent nodes should have answered and did not.
	Silent []Peer
	// Dead nodes were not asked. A paused node is among them.
	Dead []Peer
	// Base holds the base edges that are known, live or dead. BaseKnown says
	// that they are the whole base graph.
	Base      [][2]protocol.ID
	BaseKnown bool
	// Disturbed and Overlapped are as in check.Options: after either, less is promised.
	Disturbed, Overlapped bool
	// Tags holds the tags of the nodes that have any, live or not.
	Tags map[protocol.ID]map[string]string
	// Addrs holds the last known addresses of nodes that did not answer.
	Addrs map[protocol.ID][]string
	// Listed says that the survey rests on a complete member list, so no node is missing.
	Listed bool
	// Unreachable are those of the Dead that may be alive beyond a split.
	Unreachable []protocol.ID
}

// Peer is a node of which there is no status.
type Peer struct {
	ID   protocol.ID
	Name string
}

// FromStatuses returns the survey of an overlay whose history is not known.
// Nodes that are linked to and have no status are silent. The base graph is
// known only in part, since nobody remembers the edges between the dead, and
// failures may have overlapped.
func FromStatuses(nodes []overlay.Status) Survey {
	s := Survey{Nodes: slices.Clone(nodes), Overlapped: true}
	slices.SortFunc(s.Nodes, func(a, b overlay.Status) int {
		// Shorter first, so that node2 comes before node10.
		return cmp.Or(cmp.Compare(len(a.Name), len(b.Name)), cmp.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID))
	})

	listed := map[protocol.ID]bool{}
	for _, node := range s.Nodes {
		listed[node.ID] = true
	}
	list := func(peers *[]Peer, peer Peer) {
		if !listed[peer.ID] {
			listed[peer.ID] = true
			*peers = append(*peers, peer)
		}
	}
	seen := map[[2]protocol.ID]bool{}
	addEdge := func(a, b protocol.ID) {
		if !seen[pair(a, b)] {
			seen[pair(a, b)] = true
			s.Base = append(s.Base, [2]protocol.ID{a, b})
		}
	}

	for _, node := range s.Nodes {
		for _, link := range node.Links {
			list(&s.Silent, Peer{link.ID, link.Name})
			if slices.Contains(link.Kinds, overlay.Base) {
				addEdge(node.ID, link.ID)
			}
		}
	}
	for _, node := range s.Nodes {
		for _, edge := range node.DeadEdges {
			list(&s.Dead, Peer{edge.ID, edge.Name})
			addEdge(node.ID, edge.ID)
		}
	}
	return s
}

// Names gives each node of the survey a name of its own: the one it goes by,
// followed by its ID where that name is empty or shared.
func (s Survey) Names() map[protocol.ID]string {
	peers := s.peers()
	uses := map[string]int{}
	for _, peer := range peers {
		uses[peer.Name]++
		uses[peer.qualified()]++
	}
	names := make(map[protocol.ID]string, len(peers))
	for _, peer := range peers {
		if peer.Name != "" && uses[peer.Name] == 1 {
			names[peer.ID] = peer.Name
		} else {
			names[peer.ID] = peer.qualified()
		}
	}
	return names
}

func (p Peer) qualified() string { return p.Name + "@" + string(p.ID) }

// peers lists every node once: live, silent, dead, and last any that is known
// only as the end of a link.
func (s Survey) peers() []Peer {
	var live, linked []Peer
	for _, node := range s.Nodes {
		live = append(live, Peer{node.ID, node.Name})
		for _, link := range node.Links {
			linked = append(linked, Peer{link.ID, link.Name})
		}
	}
	seen := map[protocol.ID]bool{}
	return slices.DeleteFunc(slices.Concat(live, s.Silent, s.Dead, linked), func(peer Peer) bool {
		again := seen[peer.ID]
		seen[peer.ID] = true
		return again
	})
}

func (s Survey) live() map[protocol.ID]bool {
	live := make(map[protocol.ID]bool, len(s.Nodes))
	for _, node := range s.Nodes {
		live[node.ID] = true
	}
	return live
}

// pair is the same whichever end of a link comes first.
func pair(a, b protocol.ID) [2]protocol.ID { return [2]protocol.ID{min(a, b), max(a, b)} }
