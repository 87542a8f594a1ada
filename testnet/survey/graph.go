package survey

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// Graph is a survey as nodes and undirected links.
type Graph struct {
	Nodes []Node `json:"nodes"`
	Links []Link `json:"links"`
	// DeadEdges are the known base edges that are no links.
	DeadEdges [][2]protocol.ID `json:"dead_edges"`
	// BaseKnown says that base links and dead edges make the whole base graph.
	BaseKnown bool `json:"base_known"`
	// Unreachable are the dead nodes that may be alive beyond a split.
	Unreachable []protocol.ID `json:"unreachable,omitempty"`
	// Addrs and Tags have an entry for each node that is known to have any. They
	// stand apart so that a Node stays comparable; every export puts them in the node.
	Addrs map[protocol.ID][]string          `json:"-"`
	Tags  map[protocol.ID]map[string]string `json:"-"`
	// Reachability has an entry for each live node that reports one, and Relaying for each
	// link that needs a relay, by its Ends. Every export puts them in the node or link.
	Reachability map[protocol.ID]overlay.Reachability `json:"-"`
	Relaying     map[[2]protocol.ID]Relaying          `json:"-"`
}

// Node is a node of a Graph.
type Node struct {
	ID    protocol.ID `json:"id"`
	Name  string      `json:"name"`
	State NodeState   `json:"state"`
	// Places is how many places the node holds.
	Places int `json:"places"`
}

// NodeState says whether a node answered.
type NodeState string

// The states of a node.
const (
	Live   NodeState = "live"
	Silent NodeState = "silent"
	Dead   NodeState = "dead"
)

// Link is a link that either end lists. It has the kinds that either gives it,
// and is broken if either says so.
type Link struct {
	Ends  [2]protocol.ID    `json:"ends"`
	Kinds []overlay.Kind    `json:"kinds"`
	State overlay.LinkState `json:"state"`
}

// Graph returns the nodes in the survey's order, and the links in theirs.
func (s Survey) Graph() Graph {
	g := Graph{Nodes: []Node{}, Links: []Link{}, DeadEdges: [][2]protocol.ID{}, BaseKnown: s.BaseKnown, Unreachable: s.Unreachable}
	index := map[protocol.ID]int{}
	for i, peer := range s.peers() {
		index[peer.ID] = i
		node := Node{ID: peer.ID, Name: peer.Name, State: Silent}
		addrs := s.Addrs[peer.ID]
		if i < len(s.Nodes) {
			node.State, node.Places, addrs = Live, len(s.Nodes[i].Places), s.Nodes[i].Addrs
			g.noteReachability(peer.ID, s.Nodes[i].Reachability)
		} else if slices.Contains(s.Dead, peer) {
			node.State = Dead
		}
		g.Nodes = append(g.Nodes, node)
		g.describe(peer.ID, addrs, s.Tags[peer.ID])
	}

	at := map[[2]protocol.ID]int{}
	for _, node := range s.Nodes {
		for _, half := range node.Links {
			key := pair(node.ID, half.ID)
			if _, known := at[key]; !known {
				at[key] = len(g.Links)
				g.Links = append(g.Links, Link{Ends: [2]protocol.ID{node.ID, half.ID}, Kinds: []overlay.Kind{}, State: overlay.Up})
			}
			g.Links[at[key]].merge(half)
			g.noteRelaying(g.Links[at[key]].Ends, Relaying{half.Via, half.NoRelay})
		}
	}
	for _, edge := range s.Base {
		if i, linked := at[pair(edge[0], edge[1])]; !linked || !g.Links[i].Is(overlay.Base) {
			g.DeadEdges = append(g.DeadEdges, edge)
		}
	}
	slices.SortFunc(g.Links, func(a, b Link) int {
		return cmp.Or(index[a.Ends[0]]-index[b.Ends[0]], index[a.Ends[1]]-index[b.Ends[1]])
	})
	return g
}

// Is reports whether kind is among the link's reasons to exist.
func (l Link) Is(kind overlay.Kind) bool { return slices.Contains(l.Kinds, kind) }

func (l *Link) merge(half overlay.LinkStatus) {
	for _, kind := range half.Kinds {
		if !l.Is(kind) {
			l.Kinds = append(l.Kinds, kind)
		}
	}
	if half.State == overlay.Broken {
		l.State = overlay.Broken
	}
}

// Diff returns the links that after has and before had not, and those that it
// no longer has although both their ends are still alive.
func Diff(before, after Survey) (added, dropped []Link) {
	was, is := before.Graph().Links, after.Graph().Links
	live := after.live()
	dropped = slices.DeleteFunc(without(was, is), func(l Link) bool { return !live[l.Ends[0]] || !live[l.Ends[1]] })
	return without(is, was), dropped
}

func without(links, others []Link) []Link {
	other := map[[2]protocol.ID]bool{}
	for _, link := range others {
		other[pair(link.Ends[0], link.Ends[1])] = true
	}
	return slices.DeleteFunc(slices.Clone(links), func(l Link) bool { return other[pair(l.Ends[0], l.Ends[1])] })
}

// deadEdge is the state of a dead base edge in a format with one kind of edge.
const deadEdge overlay.LinkState = "dead"

// edges returns the links, and then the dead edges.
func (g Graph) edges() []Link {
	edges := slices.Clone(g.Links)
	for _, ends := range g.DeadEdges {
		edges = append(edges, Link{Ends: ends, Kinds: []overlay.Kind{overlay.Base}, State: deadEdge})
	}
	return edges
}

// attributes returns what else is known of a node, for a format whose attributes are flat
// text: "reachability", "addrs" with spaces between them, and "tag.KEY" for each tag.
func (g Graph) attributes(id protocol.ID) (pairs [][2]string) {
	if reachability := g.Reachability[id]; reachability != "" {
		pairs = append(pairs, [2]string{"reachability", string(reachability)})
	}
	if addrs := g.Addrs[id]; len(addrs) > 0 {
		pairs = append(pairs, [2]string{"addrs", strings.Join(addrs, " ")})
	}
	for _, key := range slices.Sorted(maps.Keys(g.Tags[id])) {
		pairs = append(pairs, [2]string{"tag." + key, g.Tags[id][key]})
	}
	return pairs
}

func (l Link) kindList() string {
	words := make([]string, len(l.Kinds))
	for i, kind := range l.Kinds {
		words[i] = string(kind)
	}
	return strings.Join(words, " ")
}
