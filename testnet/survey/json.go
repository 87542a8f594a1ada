package survey

import (
	"encoding/json"
	"maps"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// graphJSON is a Graph with each node's addresses and tags inside the node, and likewise for links.
type graphJSON struct {
	Nodes []nodeJSON `json:"nodes"`
	Links []linkJSON `json:"links"`
	graphFields
}

// graphFields is a Graph without its JSON methods.
type graphFields Graph

type nodeJSON struct {
	Node
	Addrs        []string             `json:"addrs"`
	Tags         map[string]string    `json:"tags"`
	Reachability overlay.Reachability `json:"reachability,omitempty"`
}

type linkJSON struct {
	Link
	Relaying
}

// MarshalJSON gives every node an array "addrs" and an object "tags".
func (g Graph) MarshalJSON() ([]byte, error) {
	doc := graphJSON{Nodes: make([]nodeJSON, len(g.Nodes)), Links: make([]linkJSON, len(g.Links)), graphFields: graphFields(g)}
	for i, node := range g.Nodes {
		doc.Nodes[i] = nodeJSON{node, append([]string{}, g.Addrs[node.ID]...), map[string]string{}, g.Reachability[node.ID]}
		maps.Copy(doc.Nodes[i].Tags, g.Tags[node.ID])
	}
	for i, link := range g.Links {
		doc.Links[i] = linkJSON{link, g.Relaying[link.Ends]}
	}
	return json.Marshal(doc)
}

// UnmarshalJSON reads what MarshalJSON writes.
func (g *Graph) UnmarshalJSON(data []byte) error {
	var doc graphJSON
	if err := json.Unmarshal(data, &doc); err != nil {
		return err
	}
	*g = Graph(doc.graphFields)
	g.Nodes = make([]Node, len(doc.Nodes))
	for i, node := range doc.Nodes {
		g.Nodes[i] = node.Node
		g.describe(node.ID, node.Addrs, node.Tags)
		g.noteReachability(node.ID, node.Reachability)
	}
	g.Links = make([]Link, len(doc.Links))
	for i, link := range doc.Links {
		g.Links[i] = link.Link
		g.noteRelaying(link.Ends, link.Relaying)
	}
	return nil
}

// describe records whatever is known of a node's addresses and tags.
func (g *Graph) describe(id protocol.ID, addrs []string, tags map[string]string) {
	if len(addrs) > 0 {
		if g.Addrs == nil {
			g.Addrs = map[protocol.ID][]string{}
		}
		g.Addrs[id] = addrs
	}
	if len(tags) > 0 {
		if g.Tags == nil {
			g.Tags = map[protocol.ID]map[string]string{}
		}
		g.Tags[id] = tags
	}
}
