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
}

// title is what the page calls the node.
func (n graphNode) title() string { return cmp.Or(n.Label, n.Name) }

type graphLink struct {
	Ends   ends           `json:"ends"`
	Kinds  []overlay.Kind `json:"kinds"`
	Broken bool           `json:"broken,omitempty"`
}

func (p *picture) graph(s survey.Survey) graph {
	surveyed := s.Graph()
	g := graph{Nodes: []graphNode{}, Links: []graphLink{}, Base: []ends{}}
	for _, seen := range surveyed.Nodes {
		n := p.byID[seen.ID]
		if n == nil {
			continue
		}
		drawn := graphNode{
			Key: n.key, ID: n.id, Name: n.name, Label: n.label, State: seen.State, Paused: n.process == local.Paused, Places: seen.Places,
		}
		if n.status != nil {
			drawn.Incarnation = n.status.Incarnation
		}
		g.Nodes = append(g.Nodes, drawn)
	}
	slices.SortFunc(g.Nodes, func(a, b graphNode) int { return cmp.Compare(a.Key, b.Key) })

	for _, link := range surveyed.Links {
		if e, ok := p.ends(link.Ends); ok {
			g.Links = append(g.Links, graphLink{e, link.Kinds, link.State == overlay.Broken})
		}
	}
	for _, base := range s.Base {
		if e, ok := p.ends(base); ok {
			g.Base = append(g.Base, e)
		}
	}
	return g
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

// linksNotIn counts the links that other lacks, of those that count.
func (g graph) linksNotIn(other graph, counts func(ends) bool) (count int) {
	linked := map[ends]bool{}
	for _, link := range other.Links {
		linked[link.Ends] = true
	}
	for _, link := range g.Links {
		if !linked[link.Ends] && counts(link.Ends) {
			count++
		}
	}
	return count
}
