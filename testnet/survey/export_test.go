package survey

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"html"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/graph/formats/dot"
	"gonum.org/v1/gonum/graph/formats/dot/ast"

	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/topology"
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

func TestEveryExportReadsBackWithItsTags(t *testing.T) {
	const name = `R&D "1" \N &lt;`
	tags := map[string]string{"rack": "a 1", "empty": "", `k"]<&amp;\`: `v"]; </data> &lt; \N \`}
	addrs := []string{"/ip4/127.0.0.1/tcp/7420", "/ip6/::1/tcp/7420"}
	s := healedPath()
	s.Nodes[0].Name, s.Nodes[0].Addrs = name, addrs
	s.Tags = map[protocol.ID]map[string]string{s.Nodes[0].ID: tags}
	g := s.Graph()

	for format, write := range map[string]func(io.Writer) error{
		"dot": g.WriteDOT, "graphml": g.WriteGraphML, "json": func(w io.Writer) error { return json.NewEncoder(w).Encode(g) },
	} {
		var out bytes.Buffer
		file := filepath.Join(t.TempDir(), "overlay")
		if err := write(&out); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(file, out.Bytes(), 0o600); err != nil {
			t.Fatal(err)
		}
		read, err := topology.Load(file, 0)
		if err != nil {
			t.Fatalf("%s: %v", format, err)
		}
		if diff := cmp.Diff(map[int]map[string]string{0: tags}, read.Tags) + cmp.Diff(map[int][]string{0: addrs}, read.Addrs) +
			cmp.Diff(map[int]bool{3: true}, read.Dead); diff != "" || read.Nodes[0].Label != name || len(read.Edges) != 4 {
			t.Errorf("%s: nodes %q, edges %v\n%s", format, read.Nodes, read.Edges, diff)
		}
		if format != "json" {
			continue
		}
		var again Graph
		if err := json.Unmarshal(out.Bytes(), &again); err != nil || !cmp.Equal(g, again) || !bytes.Contains(out.Bytes(), []byte(`"addrs":[],"tags":{}`)) {
			t.Errorf("%v: %s\n%s", err, &out, cmp.Diff(g, again))
		}
	}
}
