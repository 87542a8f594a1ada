package survey

import (
	"encoding/xml"
	"fmt"
	"io"
	"strconv"
)

type graphML struct {
	XMLName xml.Name     `xml:"http://graphml.graphdrawing.org/xmlns graphml"`
	Keys    []graphMLKey `xml:"key"`
	Graph   struct {
		EdgeDefault string        `xml:"edgedefault,attr"`
		Nodes       []graphMLNode `xml:"node"`
		Edges       []graphMLEdge `xml:"edge"`
	} `xml:"graph"`
}

type graphMLKey struct {
	ID   string `xml:"id,attr"`
	For  string `xml:"for,attr"`
	Name string `xml:"attr.name,attr"`
	Type string `xml:"attr.type,attr"`
}

type graphMLNode struct {
	ID   string        `xml:"id,attr"`
	Data []graphMLData `xml:"data"`
}

type graphMLEdge struct {
	Source string        `xml:"source,attr"`
	Target string        `xml:"target,attr"`
	Data   []graphMLData `xml:"data"`
}

type graphMLData struct {
	Key   string `xml:"key,attr"`
	Value string `xml:",chardata"`
}

// WriteGraphML writes the graph as GraphML, with each name as a label. Dead
// nodes and dead edges have the state "dead".
func (g Graph) WriteGraphML(w io.Writer) error {
	doc := graphML{Keys: []graphMLKey{
		{"label", "node", "label", "string"},
		{"node-state", "node", "state", "string"},
		{"places", "node", "places", "int"},
		{"kinds", "edge", "kinds", "string"},
		{"edge-state", "edge", "state", "string"},
	}}
	doc.Graph.EdgeDefault = "undirected"
	// A key's ID may not hold every character that a tag's name may, so it is a number.
	keyIDs := map[string]string{}
	with := func(data []graphMLData, element string, pairs [][2]string) []graphMLData {
		for _, pair := range pairs {
			name := visible(pair[0])
			if keyIDs[name] == "" {
				keyIDs[name] = "d" + strconv.Itoa(len(keyIDs))
				doc.Keys = append(doc.Keys, graphMLKey{keyIDs[name], element, name, "string"})
			}
			data = append(data, graphMLData{keyIDs[name], visible(pair[1])})
		}
		return data
	}
	for _, node := range g.Nodes {
		data := []graphMLData{{"label", visible(node.Name)}, {"node-state", string(node.State)}, {"places", strconv.Itoa(node.Places)}}
		doc.Graph.Nodes = append(doc.Graph.Nodes, graphMLNode{visible(string(node.ID)), with(data, "node", g.attributes(node.ID))})
	}
	for _, edge := range g.edges() {
		data := with([]graphMLData{{"kinds", visible(edge.kindList())}, {"edge-state", string(edge.State)}}, "edge", g.linkAttributes(edge))
		doc.Graph.Edges = append(doc.Graph.Edges, graphMLEdge{visible(string(edge.Ends[0])), visible(string(edge.Ends[1])), data})
	}
	text, err := xml.MarshalIndent(doc, "", "  ")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, text)
	return err
}
