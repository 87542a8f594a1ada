package graphfile

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// graphML follows the elements of a GraphML file. Nested graphs, which editors
// use for groups, are flattened.
type graphML struct {
	*builder
	path   []string          // the open elements
	nodes  []graphMLNode     // the open nodes
	keys   map[string]string // the attribute that each declared key stands for
	graphs int

	capture      *strings.Builder // where text goes, inside an element that may be a label or a tag
	captureDepth int
	captureName  string
}

// labelKeys are the attributes that can label a node, best first. The last is
// yEd's element.
var labelKeys = [...]string{"label", "name", "nodelabel"}

func labelRank(name string) int {
	return slices.IndexFunc(labelKeys[:], func(key string) bool { return strings.EqualFold(key, name) })
}

type graphMLNode struct {
	number int
	labels [len(labelKeys)]string
}

func readGraphML(b *builder) error {
	g := graphML{builder: b, keys: map[string]string{}}
	decoder := xml.NewDecoder(strings.NewReader(b.text))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	for {
		at := int(decoder.InputOffset())
		if hasTooManyAttributes(b.text[at:]) {
			return tooManyAttributes(at)
		}
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return b.linkPending()
		}
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			return fmt.Errorf("line %d: damaged XML: %.200s", syntax.Line, strings.Replace(syntax.Msg, "unexpected EOF", "the file is cut short", 1))
		}
		if err != nil {
			return faultAt(at, "damaged XML: %.200v", err)
		}

		switch token := token.(type) {
		case xml.StartElement:
			err = g.open(at, token)
		case xml.EndElement:
			err = g.close(at)
		case xml.CharData:
			err = g.characters(at, string(token))
		}
		if err != nil {
			return err
		}
	}
}

// hasTooManyAttributes looks ahead at the start tag with which text begins, if it
// does. encoding/xml would collect all of its attributes before returning any.
func hasTooManyAttributes(text string) bool {
	s := scanner{text: text}
	if !s.take("<") || s.sees("!") || s.sees("?") {
		return false
	}
	for range maxAttributes + 1 {
		next := strings.IndexAny(s.rest(), `"'>`)
		if next < 0 || s.rest()[next] == '>' {
			return false
		}
		s.at += next + 1
		s.through(s.text[s.at-1 : s.at])
	}
	return true
}

func (g *graphML) open(at int, element xml.StartElement) error {
	name, parent := element.Name.Local, ""
	if len(g.path) > 0 {
		parent = g.path[len(g.path)-1]
	}
	// What stands inside data is the application's own, whatever it is called.
	if parent == "data" || parent == "default" || parent == "foreign" {
		if name == "NodeLabel" && g.capture == nil && len(g.nodes) > 0 && !slices.Contains(g.path, "edge") {
			g.startCapture(labelKeys[len(labelKeys)-1])
		}
		name = "foreign"
	}
	if len(g.path) == maxNesting {
		return tooDeep(at)
	}
	defer func() { g.path = append(g.path, name) }()

	attributes := map[string]string{}
	for _, a := range element.Attr {
		if a.Name.Space != "" {
			continue
		}
		if _, twice := attributes[a.Name.Local]; twice {
			return faultAt(at, "the attribute %s is given twice; keep one", quote(a.Name.Local))
		}
		attributes[a.Name.Local] = a.Value
	}

	switch {
	case parent == "" && name != "graphml":
		return faultAt(at, "the XML begins with %s, not \"graphml\"; export the graph as GraphML", quote(name))
	case (name == "node" || name == "edge") && parent != "graph":
		return faultAt(at, "<%s> stands in %s; it belongs in a <graph>", name, quote(parent))
	}
	switch name {
	case "key":
		if g.keys[attributes["id"]] = attributes["attr.name"]; len(g.keys) > maxAttributes {
			return tooManyAttributes(at)
		}
	case "graph":
		if parent == "graphml" {
			if g.graphs++; g.graphs > 1 {
				return secondGraph(at)
			}
		}
		g.directed = g.directed || attributes["edgedefault"] == "directed"
	case "node":
		u, err := g.declare(at, attributes["id"])
		g.nodes = append(g.nodes, graphMLNode{number: u})
		return err
	case "edge":
		g.directed = g.directed || attributes["directed"] == "true"
		return g.linkLater(at, attributes["source"], attributes["target"])
	case "data":
		if key := cmp.Or(g.keys[attributes["key"]], attributes["key"]); parent == "node" && (labelRank(key) >= 0 || g.wants(key)) {
			g.startCapture(key)
		}
	case "hyperedge":
		return faultAt(at, "a hyperedge cannot be a link; replace it with edges")
	case "locator":
		return faultAt(at, "a locator points to another file, which is not followed; put its content here")
	}
	return nil
}

func (g *graphML) startCapture(name string) {
	g.capture, g.captureDepth, g.captureName = new(strings.Builder), len(g.path), name
}

func (g *graphML) characters(at int, text string) error {
	if g.capture != nil {
		g.capture.WriteString(text)
	}
	outside := len(g.path) == 0 || g.path[len(g.path)-1] == "graph"
	if stray := strings.TrimSpace(text); outside && stray != "" {
		return faultAt(at+strings.Index(text, stray), "damaged GraphML: %s stands where an element should", quote(stray))
	}
	return nil
}

func (g *graphML) close(at int) error {
	name := g.path[len(g.path)-1]
	g.path = g.path[:len(g.path)-1]
	if g.capture != nil && len(g.path) == g.captureDepth {
		node, text := &g.nodes[len(g.nodes)-1], strings.TrimSpace(g.capture.String())
		g.capture = nil
		if rank := labelRank(g.captureName); rank >= 0 {
			node.labels[rank] = cmp.Or(node.labels[rank], text)
		}
		return g.attribute(at, node.number, g.captureName, text)
	}
	if name != "node" {
		return nil
	}
	node := g.nodes[len(g.nodes)-1]
	g.nodes = g.nodes[:len(g.nodes)-1]
	return g.label(at, node.number, cmp.Or(node.labels[:]...))
}
