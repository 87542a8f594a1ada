package graphfile

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// sketch writes a graph as "id=label id ... / id~id ...".
func sketch(g *Graph) string {
	var parts []string
	for _, node := range g.Nodes {
		if node.Label == node.ID {
			parts = append(parts, node.ID)
		} else {
			parts = append(parts, node.ID+"="+node.Label)
		}
	}
	parts = append(parts, "/")
	for _, edge := range g.Edges {
		parts = append(parts, g.Nodes[edge[0]].ID+"~"+g.Nodes[edge[1]].ID)
	}
	return strings.Join(parts, " ")
}

// wantGraph also wants some note to hold note, or no note at all if that is "".
func wantGraph(t *testing.T, text, want, note string) {
	t.Helper()
	g, err := Read(strings.NewReader(text), "file")
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	if got := sketch(g); got != want {
		t.Errorf("%q\n got %s\nwant %s", text, got, want)
	}
	if notes := strings.Join(g.Notes, "\n"); !strings.Contains(notes, note) || note == "" && notes != "" {
		t.Errorf("%q: notes are %q, want %q", text, notes, note)
	}
}

func wantRefusal(t *testing.T, text, want string) {
	t.Helper()
	g, err := Read(strings.NewReader(text), "file")
	if err == nil {
		t.Fatalf("%.200q was read as %.200s", text, sketch(g))
	}
	if !strings.Contains(err.Error(), want) {
		t.Errorf("%.200q\n got %v\nwant %s", text, err, want)
	}
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text) // a buffer cannot fail
	_ = w.Close()
	return out.String()
}

// samples hold one graph in each format.
var samples = map[string]string{
	"graphml": `<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<graph edgedefault="undirected">
<node id="Zürich"/><node id="b"/><node id="c"/>
<edge source="Zürich" target="b"/>
<edge source="b" target="c"/>
</graph></graphml>`,
	"gml": `Creator "yFiles"
graph
[ node [ id "Zürich" ] node [ id "b" ] node [ id "c" ] # the nodes
edge [ source "Zürich" target "b" ]
edge [ source "b" target "c" ]
]`,
	"dot": "// a path\ngraph {\nZürich -- b\nb -- c\n}",
	"json": `{"nodes": [{"id": "Zürich"}, {"id": "b"}, {"id": "c"}],
"links": [{"source": "Zürich", "target": "b"},
{"source": "b", "target": "c"}]}`,
	"csv": "source,target\nZürich,b\nb,c",
	"txt": "# a path\nZürich b\nb c",
}

const sampleGraph = "Zürich b c / Zürich~b b~c"

func TestEveryFormatInEveryDress(t *testing.T) {
	encoded := func(e encoding.Encoding) func(string) string {
		return func(text string) string {
			out, err := e.NewEncoder().String(text)
			if err != nil {
				t.Fatal(err)
			}
			return out
		}
	}
	dresses := map[string]func(string) string{
		"plain":            encoded(unicode.UTF8),
		"BOM":              encoded(unicode.UTF8BOM),
		"UTF-16LE":         encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":         encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16LE, no BOM": encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-16BE, no BOM": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"UTF-32LE":         encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"Latin-1":          encoded(charmap.ISO8859_1),
		"CRLF":             strings.NewReplacer("\n", "\r\n").Replace,
		"CR":               strings.NewReplacer("\n", "\r").Replace,
		"blank rows":       func(text string) string { return "\n" + strings.ReplaceAll(text, "\n", "\n \n\n") + "\n\n" },
		"gzip":             gzipped,
	}
	for format, text := range samples {
		for name, dress := range dresses {
			t.Run(format+"/"+name, func(t *testing.T) {
				note := ""
				if name == "Latin-1" {
					note = "Latin-1"
				}
				wantGraph(t, dress(text), sampleGraph, note)
			})
		}
	}
}

func TestContentOutranksTheExtension(t *testing.T) {
	for _, format := range []string{"graphml", "gml", "dot", "json"} {
		for _, name := range []string{"a.csv", "a.gml", "a.json.gz"} {
			if g, err := Read(strings.NewReader(samples[format]), name); err != nil || sketch(g) != sampleGraph {
				t.Errorf("%s in %s: %v", format, name, err)
			}
		}
	}
}

func TestAFileCutShortIsRefused(t *testing.T) {
	for _, format := range []string{"graphml", "gml", "dot", "json"} {
		text := samples[format]
		for end := range len(text) {
			if g, err := Read(strings.NewReader(text[:end]), "a."+format); err == nil {
				t.Errorf("%q was read as %s", text[:end], sketch(g))
			}
		}
	}
}

func TestDamagedBytesAreRefused(t *testing.T) {
	packed := gzipped(samples["csv"])
	for text, want := range map[string]string{
		"":                           "it is empty",
		"\ufeff \n":                  "it is empty",
		"# nothing\n":                "no nodes",
		"a b\nb\x00 c":               "line 2: a NUL byte",
		"é b\r\nb c\r\nc \xe9":       "line 3: byte 0xe9 is not UTF-8",
		"a b\nb \x81":                "line 2: byte 0x81 is neither",
		"\xff\xfea\x00\n\x00b":       "line 2: the UTF-16 text is damaged",
		"\xff\xfea\x00\x00\xd8b\x00": "line 1: the UTF-16 text is damaged",
		packed[:len(packed)-5]:       "gzip data is damaged",
		gzipped(packed):              "gzipped twice",
		"PK\x03\x04\x14":             "spreadsheet",
	} {
		wantRefusal(t, text, want)
	}
}

func series(format string, count int) string {
	var out strings.Builder
	for i := range count {
		fmt.Fprintf(&out, format, i)
	}
	return out.String()
}

func TestLimits(t *testing.T) {
	deep := func(open string) string { return strings.Repeat(open, 1_000_000) }
	hundreds := series("%d ", 3000)
	var ids strings.Builder
	for i := 0; i <= MaxNodes; i += 2 {
		fmt.Fprintf(&ids, "%d %d\n", i, i+1)
	}
	for _, c := range []struct{ text, want string }{
		{"<graphml>" + deep("<a>"), "nested more than 100 deep"},
		{"graph [" + deep(" a ["), "nested more than 100 deep"},
		{"graph " + deep("{"), "nested more than 100 deep"},
		{`{"a":` + deep("["), "nested more than 100 deep"},
		{"<graphml><graph>\n<node" + deep(` a='">'`) + "/>", "line 2: more than 10000 attributes"},
		{"<graphml>" + series("<key id='%d'/>", 20_000), "more than 10000 attributes"},
		{"graph [ node [" + deep(" a 1"), "more than 10000 attributes"},
		{"graph { a [" + deep(" a=1"), "more than 10000 attributes"},
		{`{"nodes": [{` + series(`"%d":1,`, 20_000) + `"id":1}]}`, "more than 10000 attributes"},
		{`{"nodes": [{"tags":{` + series(`"%d":1,`, 20_000) + `"id":1}}]}`, "more than 10000 attributes"},
		{`{"links": [[` + deep("1,") + `1]]}`, "more than 10000 attributes"},
		{"graph {" + deep("a,") + "a }", "a list of more than 1000000 nodes"},
		{"graph {" + series("%d,", 200) + "a [label=" + deep("x") + "] }", "labels, tags and addresses take more than 128 MiB"},
		{"a,b" + strings.Repeat(",c", 2000), "more than 1000 columns"},
		{"a " + strings.Repeat("b", 5000), "over the limit of 4096 bytes"},
		{"graph {{" + hundreds + "} -- {" + hundreds + "}}", "more than 5000000 edges"},
		{strings.Repeat("1 2\n", MaxEdges+100), "more than 5000000 edges"},
		{ids.String(), "line 500001: more than 1000000 nodes"},
		{strings.Repeat(gzipped(strings.Repeat("\n", 1<<20)), 1000), "once unpacked, it is over the limit of 128 MiB"},
	} {
		wantRefusal(t, c.text, c.want)
	}
}

// FuzzRead wants either a short refusal or a well-formed graph, from any bytes.
func FuzzRead(f *testing.F) {
	for format, text := range samples {
		f.Add(text, "a."+format)
	}
	for _, c := range append(edgeLists, documents...) {
		f.Add(c.text, "")
	}
	f.Fuzz(func(t *testing.T, text, name string) {
		g, err := Read(strings.NewReader(text), name)
		if err != nil {
			if len(err.Error()) > 2000 {
				t.Fatalf("the error is %d bytes long", len(err.Error()))
			}
			return
		}
		ids, edges := map[string]bool{"": true}, map[[2]int]bool{}
		for _, node := range g.Nodes {
			if ids[node.ID] || node.Label == "" {
				t.Fatalf("node %q is repeated, or lacks an ID or a label", node)
			}
			ids[node.ID] = true
		}
		for _, edge := range g.Edges {
			u, v := min(edge[0], edge[1]), max(edge[0], edge[1])
			if u == v || u < 0 || v >= len(g.Nodes) || edges[[2]int{u, v}] {
				t.Fatalf("edge %v is a loop, a repeat or out of range", edge)
			}
			edges[[2]int{u, v}] = true
		}
	})
}
