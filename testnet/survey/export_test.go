package survey

import (
	"bytes"
	"encoding/xml"
	"html"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/graph/formats/dot"
	"gonum.org/v1/gonum/graph/formats/dot/ast"
)

// hostileNames are names, and how each reads once exported.
var hostileNames = map[string]string{
	`"]; evil [label="`:         `"]; evil [label="`,
	`ends in \`:                 `ends in \`,
	`\N &lt;`:                   `\N &lt;`,
	`</data><script>]]>`:        `</data><script>]]>`,
	"two\nlines\x1b[2J\x00\xff": "two?lines?[2J??",
	"Zürich":                    "Zürich",
}

func graphWithFirstNamed(name string) Graph {
	g := healedPath().Graph()
	g.Nodes[0].Name = name
	return g
}

func TestNamesStayTextInDOT(t *testing.T) {
	for name, want := range hostileNames {
		var out bytes.Buffer
		if err := graphWithFirstNamed(name).WriteDOT(&out); err != nil {
			t.Fatal(err)
		}
		file, err := dot.Parse(&out)
		if err != nil {
			t.Fatalf("%q: %v", name, err)
		}
		var labels []string
		edges := 0
		for _, statement := range file.Graphs[0].Stmts {
			switch statement := statement.(type) {
			case *ast.NodeStmt:
				label, _ := strconv.Unquote(statement.Attrs[0].Val)
				labels = append(labels, html.UnescapeString(label))
			case *ast.EdgeStmt:
				edges++
			}
		}
		if len(labels) != 4 || edges != 4 || labels[0] != want {
			t.Errorf("%q: labels %q and %d edges, want 4 of each and first %q", name, labels, edges, want)
		}
	}
}

func TestNamesStayTextInGraphML(t *testing.T) {
	for name, want := range hostileNames {
		var out bytes.Buffer
		if err := graphWithFirstNamed(name).WriteGraphML(&out); err != nil {
			t.Fatal(err)
		}
		var doc graphML
		if err := xml.Unmarshal(out.Bytes(), &doc); err != nil {
			t.Fatalf("%q: %v", name, err)
		}
		if g := doc.Graph; len(g.Nodes) != 4 || len(g.Edges) != 4 || g.Nodes[0].Data[0].Value != want {
			t.Errorf("%q: got %+v, want 4 nodes, 4 edges and first %q", name, g, want)
		}
	}
}
