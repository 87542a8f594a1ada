package graphfile

import (
	"fmt"
	"strings"
	"testing"
)

var documents = []readable{
	{"GraphML labels, repeated", `<graphml><key id="k" for="node" attr.name="Label"/><key id="n" attr.name="name"/><graph>
		<edge source="1" target="2"><data key="k">link</data></edge>
		<node id="1"><data key="n">no</data><data key="k"> A &amp; B </data></node>
		<node id="2"><data key="n"><![CDATA[A & B]]></data></node><node id="3"/></graph></graphml>`,
		"1=A & B 2=A & B 3 / 1~2", ""},
	{"GraphML from yEd, with a group", `<graphml xmlns:y="y"><graph edgedefault="directed"><node id="g"><graph>
		<node id="g::a"><data key="d"><y:Shape><y:NodeLabel>Oslo<y:node/></y:NodeLabel></y:Shape></data></node>
		</graph></node><edge source="g" target="g::a"/></graph></graphml>`,
		"g g::a=Oslo / g~g::a", "dropped the direction of edges"},
	{"GraphML in a declared code page", "<?xml version='1.0' encoding='windows-1251'?><graphml><graph><node id='\xdf'/></graph></graphml>", "Я /", ""},

	{"GML", `graph [ directed 1 edge [ target 1 source 2 ] edge [ source 1 target 2 w -1.5E3 ]
		node [ id 1 label "R&notes &amp; Z&#252;rich [#1]" graphics [ id 9 label "no" x NAN ] ] node [ label "two
lines" id 2 ] ]`,
		"1=R&notes & Zürich [#1] 2=two\nlines / 2~1", "dropped the direction of edges, 1 repeated edge"},

	{"DOT", `/* x */ strict DiGraph "G" { rankdir=LR; node [shape=box, label="no"]
		a:p:n -> b -> "c d" [label="no"][w=-1.5]; a [label="\N: \"x\"" + "\\y"]
		# y
		e [label=<<b>E</b>>]; -1.5 }`,
		`a=a: "x"\y b c d e=<b>E</b> -1.5 / a~b b~c d`, "direction"},
	{"DOT subgraphs", `graph { subgraph s { a; b } x--{c d}; subgraph s { e } -- y; 1,2--3 }`,
		"a b x c d e y 1 2 3 / x~c x~d a~y b~y e~y 1~3 2~3", ""},
	{"an edge list that begins like DOT", "graph b\nb c", "graph b c / graph~b b~c", ""},

	{"NetworkX", `{"directed": true, "graph": {"nodes": 1}, "edges": [{"source": 1.0, "target": [0, 1], "w": NaN}],
		"nodes": [{"id": 1, "label": "NaN \"["}, {"id": [0, 1]}, {"id": 12345678901234567890, "name": "big"}]}`,
		`1=NaN "[ [0,1] 12345678901234567890=big / 1~[0,1]`, "direction"},
	{"D3 by position", `{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}`, "a b / b~a", "positions"},
	{"D3 after a layout", `{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": {"id": "a"}, "target": {"id": "b"}}]}`, "a b / a~b", ""},
	{"JSON of pairs", `{"nodes": ["a", "b"], "edges": [["a", "b"]]}`, "a b / a~b", ""},
}

func TestDocuments(t *testing.T) {
	for _, c := range documents {
		t.Run(c.name, func(t *testing.T) { wantGraph(t, c.text, c.want, c.note) })
	}
}

func TestDamagedDocumentsAreRefused(t *testing.T) {
	graphML := func(body string) string { return "<graphml><graph><node id='a'/>\n" + body + "</graph></graphml>" }
	for _, c := range []struct{ text, want string }{
		{graphML("<node id='a'/>"), `line 2: a second node has the ID "a"`},
		{graphML("<node/>"), "line 2: a node has no ID"},
		{graphML("<node id='b' id='c'/>"), "line 2: the attribute \"id\" is given twice"},
		{graphML("<edge source='a' target='z'/>"), `line 2: an edge leads to "z"`},
		{graphML("<edge source='a'/>"), "line 2: an edge has no target"},
		{graphML("edge source='a' target='a'/>"), "line 2: damaged GraphML"},
		{graphML("<node id='b'>"), "line 2: damaged XML"},
		{graphML("<hyperedge/>"), "line 2: a hyperedge"},
		{graphML("</graph><graph>"), "line 2: a second graph"},
		{"<!DOCTYPE graphml [<!ENTITY x 'y'>]>" + graphML("<node id='&x;'/>"), "line 2: damaged XML"},
		{"<?xml version='1.0'?>\n<gexf/>", `line 2: the XML begins with "gexf"`},
		{"<?xml version='1.0' encoding='GBK'?>\xbc", `the encoding "GBK" is not supported`},

		{"graph [ node [ id 1 ]\nnode [ id 1 ] ]", "line 2: a second node"},
		{"graph [\nnode [ id 1 id 2 ] ]", "line 2: this node has a second id"},
		{"graph [\nnode [ id 1\nnode [ id 2 ] ] ]", `line 2: damaged GML: this node lacks its "]"`},
		{"graph [ node [ id 1 ] ]\nnode [ id 2 ]", "line 2: damaged GML: this node is outside"},
		{"graph [\nnode [ id 1 label \"a ]\nnode [ id 2 label \"b\" ] ]", "line 2: damaged GML: this string lacks"},
		{"graph [ node [ id 1 ]\nedge [ source 1 target 2 ] ]", `line 2: an edge leads to "2"`},
		{"graph [ node [ id 1 ] ]\ngraph [ ]", "line 2: a second graph"},

		{"graph {\ndb-1 -- b }", `line 2: DOT reads "db-1" as more than one name`},
		{"graph {\na -- 127.0.0.1 }", `line 2: DOT reads "127.0.0.1"`},
		{"graph {\na -- ; }", "line 2: damaged DOT: expected a node"},
		{"graph {\na -- \"b }\n", "line 2: damaged DOT: this string lacks"},
		{"graph { a }\n/* b", "line 2: damaged DOT"},
		{"graph { a }\ngraph { b }", "line 2: a second graph"},

		{"{\"nodes\": [1],\n\"links\": [,]}", "line 2: damaged JSON"},
		{"{\"nodes\": [1], \"links\": []}\n{}", "line 2: damaged JSON"},
		{"{\"nodes\": [1,\n\"1\"], \"links\": []}", "line 2: a second node"},
		{"{\"nodes\": [1, 2], \"links\": [\n{\"source\": 0, \"target\": 1}]}", `line 2: an edge leads to "0"`},
		{"{\"nodes\": [1], \"links\": [\n{\"source\": 1, \"source\": 1}]}", `line 2: the key "source" is given twice`},
		{"{\"nodes\": [1], \"links\": [],\n\"edges\": []}", `line 2: there are both`},
		{"{\"nodes\":\n{}}", "line 2: damaged node-link JSON: expected an array"},
		{`{"nodes": [1], "adjacency": [[]]}`, `needs "nodes", and "links" or "edges"`},
		{`[[1, 2]]`, "expected an object"},
	} {
		t.Run("", func(t *testing.T) { wantRefusal(t, c.text, c.want) })
	}
}

func TestAttributesBecomeTagsOnlyWhenAskedFor(t *testing.T) {
	for _, text := range []string{
		`<graphml><key id="z" attr.name="Zone"/><graph><node id="a"><data key="z">eu</data><data key="x">1</data><data key="tag.rack">7</data></node></graph></graphml>`,
		`graph [ node [ Zone "eu" x 1 tags [ rack 7 ] id "a" ] ]`,
		`graph { a [Zone=eu, x=1, "tag.rack"=7] }`,
		`{"nodes": [{"id": "a", "Zone": "eu", "x": 1, "tags": {"rack": 7}}, {"id": "b", "tags": ["x"]}], "links": []}`,
	} {
		g, err := Options{TagAttributes: []string{"Zone"}}.Read(strings.NewReader(text), "file")
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(g.Tags); got != "map[0:map[Zone:eu rack:7]]" {
			t.Errorf("%s: %s", text, got)
		}
	}
}
