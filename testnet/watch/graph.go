package watch

import (
	"cmp"
	"slices"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/survey"
)

// graph is the overlay as the page draws it. Nodes go by their keys.
type graph struct {
	Nodes []graphNode `json:"nodes"`
	Links []graphLink `json:"links"`
	// Base is G′, as far as it is known.
	Base []ends `json:"base"`
	// Trees are the repair trees, by rising number.
	Trees []tree `json:"trees"`
}

type ends [2]int

type graphNode struct {
	Key         int              `json:"key"`
	ID          protocol.ID      `json:"id"`
	Name        string           `json:"name"`
	Label       string           `json:"label,omitempty"`
	State       survey.NodeState `json:"state"`
	Paused      bool             `json:"paused,omitempty"`
	Incarnation uint64           `json:"incarnation"`
	Places      int              `json:"places"`
	Private     bool             `json:"private,omitempty"`
	Member      *listing         `json:"member,omitempty"`
}

// title is what the page calls the node.
func (n graphNode) title() string { return cmp.Or(n.Label, n.Name) }

type graphLink struct {
	Ends   ends           `json:"ends"`
	Kinds  []overlay.Kind `json:"kinds"`
	Broken bool           `json:"broken,omitempty"`
	// Witnesses carry wills and repairs around a broken link. Each end picks its own.
	Witnesses []int `json:"witnesses,omitempty"`
	// Via is the relay that carries a link which is up.
	Via int `json:"via,omitempty"`
}

func (l graphLink) heals() bool { return slices.Contains(l.Kinds, overlay.Healing) }

func (p *picture) graph(s survey.Survey) graph {
	surveyed := s.Graph()
	g := graph{Nodes: []graphNode{}, Links: []graphLink{}, Base: []ends{}, Trees: []tree{}}
	for _, seen := range surveyed.Nodes {
		n := p.byID[seen.ID]
		if n == nil {
			continue
		}
		drawn := graphNode{
			Key: n.key, ID: n.id, Name: n.name, Label: n.label, State: seen.State, Paused: n.process == local.Paused, Places: seen.Places,
			Member: n.listing, Private: surveyed.Reachability[seen.ID] == overlay.Private,
		}
		if n.status != nil {
			drawn.Incarnation = n.status.Incarnation
		}
		g.Nodes = append(g.Nodes, drawn)
	}
	slices.SortFunc(g.Nodes, func(a, b graphNode) int { return cmp.Compare(a.Key, b.Key) })

	for _, link := range surveyed.Links {
		if e, ok := p.ends(link.Ends); ok {
			drawn := graphLink{Ends: e, Kinds: link.Kinds, Broken: link.State == overlay.Broken}
			if drawn.Broken {
				drawn.Witnesses = p.witnesses(link.Ends)
			}
			if relay := p.byID[surveyed.Relaying[link.Ends].Via]; relay != nil {
				drawn.Via = relay.key
			}
			g.Links = append(g.Links, drawn)
		}
	}
	for _, base := range s.Base {
		if e, ok := p.ends(base); ok {
			g.Base = append(g.Base, e)
		}
	}
	g.Trees = append(g.Trees, p.placeTrees(g)...)
	g.Trees = append(g.Trees, linkTrees(g)...)
	p.assignDead(g)
	return g
}

func (p *picture) witnesses(e edge) []int {
	var ids []protocol.ID
	for i, id := range e {
		if n := p.byID[id]; n.answers() {
			if j := slices.IndexFunc(n.status.Links, func(l overlay.LinkStatus) bool { return l.ID == e[1-i] }); j >= 0 {
				ids = append(ids, n.status.Links[j].Witness)
			}
		}
	}
	return p.keys(slices.Compact(ids))
}

func (p *picture) ends(e edge) (ends, bool) {
	a, b := p.byID[e[0]], p.byID[e[1]]
	if a == nil || b == nil || a == b {
		return ends{}, false
	}
	return ends{min(a.key, b.key), max(a.key, b.key)}, true
}

// node returns the zero graphNode for a key that g lacks.
func (g graph) node(key int) graphNode {
	i, found := slices.BinarySearchFunc(g.Nodes, key, func(n graphNode, key int) int { return cmp.Compare(n.Key, key) })
	if !found {
		return graphNode{}
	}
	return g.Nodes[i]
}

func (g graph) isDead(key int) bool { return g.node(key).State == survey.Dead }

// linkCounts counts by kind, as the page draws: a link of two kinds is two lines.
type linkCounts struct {
	Base    int `json:"base"`
	Healing int `json:"healing"`
	Bridge  int `json:"bridge"`
	// Shared counts those of Healing whose ends have a link in the other graph too.
	Shared int `json:"shared"`
}

// linksNotIn counts the links that other lacks, of those that count.
func (g graph) linksNotIn(other graph, counts func(ends) bool) (c linkCounts) {
	kinds := map[ends][]overlay.Kind{}
	for _, link := range other.Links {
		kinds[link.Ends] = link.Kinds
	}
	for _, link := range g.Links {
		for _, kind := range link.Kinds {
			switch {
			case slices.Contains(kinds[link.Ends], kind) || !counts(link.Ends):
			case kind == overlay.Base:
				c.Base++
			case kind == overlay.Bridge:
				c.Bridge++
			case kind == overlay.Healing:
				if c.Healing++; len(kinds[link.Ends]) > 0 {
					c.Shared++
				}
			}
		}
	}
	return c
}
