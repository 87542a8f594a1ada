package graphfile

import (
	"strings"
	"testing"
)

type readable struct{ name, text, want, note string }

const (
	path123 = "1 2 3 / 1~2 2~3"
	pathABC = "a b c / a~b b~c"
	cities  = "New York Los Angeles San Jose / New York~Los Angeles Los Angeles~San Jose"
)

var edgeLists = []readable{
	{"one edge", "a b", "a b / a~b", ""},
	{"spaces and tabs mixed", "  1   2\n2\t3 ", path123, ""},
	{"padded commas", "a , b\nb,\tc", pathABC, ""},
	{"commas and tabs", "a,\tb\nb,\tc", pathABC, ""},
	{"comments after tabs", "a,b\t# x\nb,c\t# y", pathABC, ""},
	{"bars", "a|b\nb|c", pathABC, ""},
	{"comments", "# x\n% y\n// z\n1 2 # up\n2 3#4", "1 2 3#4 / 1~2 2~3#4", ""},
	{"comments after commas", "1,2 #up\n2,3 # down, again", path123, ""},
	{"a hash in a name", "Rack #1,Rack #2", "Rack #1 Rack #2 / Rack #1~Rack #2", ""},
	{"arrows", "a -> b\nb -- c", pathABC, ""},
	{"names with spaces, commas", "New York,Los Angeles\nLos Angeles,San Jose", cities, ""},
	{"names with spaces, tabs", "New York\tLos Angeles\nLos Angeles\tSan Jose", cities, ""},
	{"names with spaces, quoted", `"New York" "Los Angeles"` + "\n" + `"Los Angeles" "San Jose"`, cities, ""},
	{"names with commas, tabs", "a, x\tb, y", "a, x b, y / a, x~b, y", ""},
	{"quotes in quotes", `"a, ""x""",b`, `a, "x" b / a, "x"~b`, ""},
	{"a line break in an extra cell", "source,target,note\na,b,\"x\ny,z\"\nb,c,", pathABC, ""},
	{"weights", "1 2 0.5\n2 3", path123, "others ignored"},
	{"decimal commas, semicolons", "a;b;1,5\nb;c;2,5", pathABC, "others ignored"},
	{"decimal commas, spaces", "1 2 0,5\n2 3 1,5", path123, "others ignored"},
	{"a weight after a tab", "1 2\t0.5\n2 3\t1.5", path123, "others ignored"},
	{"NetworkX's data", "a b {'w': 1, 'x': 2}\nb c {'w': 3, 'x': 4}", pathABC, ""},
	{"header", "Source Node;Target Node\na;b\nb;c", pathABC, ""},
	{"header in another order", "id,weight,to,from\n7,1,b,a\n8,1,c,b", pathABC, ""},
	{"numbered rows", "#,source,target\n1,a,b\n2,b,c", pathABC, ""},
	{"pandas's index", ",source,target\n0,a,b\n1,b,c", pathABC, ""},
	{"title", "Links from A to B, 2026\n\nsource,target\na,b\n,\nb,c", pathABC, "line 1"},
	{"title and spaces", "Links from a to b\nsource target\na b\nb c", pathABC, "line 1"},
	{"title without a header", "Backbone links\n1 2\n2 3", path123, "line 1"},
	{"title and an unknown header", "Backbone\nleft,right\n1,2\n2,3", path123, "line 2"},
	{"unknown header over weights", "left,right,km\na,b,1\nb,c,2", pathABC, "line 1"},
	{"title over weights", "Backbone report\t\t\na\tb\t1.5\nb\tc\t2", pathABC, "line 1, \"Backbone report\", was skipped"},
	{"usual header", "node1,node2\na,b\nb,c", pathABC, "line 1"},
	{"title and a usual header", "Export, March\nSite A,Site B\na,b\nb,c", pathABC, "line 2"},
	{"a table with rules", "| from | to |\n|---|---|\n| a | b |\n| b | c |", pathABC, ""},
	{"perhaps not a comment", "from,to\n#x,a\na,b\nb,c", pathABC, "line 2, \"#x,a\", was skipped as a comment"},
	{"nodes named like a header", "node1 node2\nnode3 node4", "node1 node2 node3 node4 / node1~node2 node3~node4", ""},
	{"nodes named like a header, later", "a b\nb c\nc src\nsrc dst", "a b c src dst / a~b b~c c~src src~dst", ""},
	{"a word among numbers", "hub 1\n1 2", "hub 1 2 / hub~1 1~2", ""},
	{"perhaps a header", "van,naar\na,b\nb,c", "van naar a b c / van~naar a~b b~c", "if it is a header"},
	{"Excel's hint", "sep=;\na,x;b,y", "a,x b,y / a,x~b,y", ""},
	{"empty first column", ",a,b\n,b,c", pathABC, ""},
	{"joined files", "from,to\na,b\n\ufefffrom,to\nb,c", pathABC, ""},
	{"loops and repeats", "a b\nb a\nc c\na b", "a b c / a~b", "dropped 1 loop, 2 repeated edges"},
	{"two spellings", "a,Oslo\na,OSLO", "a Oslo OSLO / a~Oslo a~OSLO", "spell them alike"},
	{"two spellings of a number", "1,2\n2.0,3", "1 2 2.0 3 / 1~2 2.0~3", "spell them alike"},
	{"a stray word", "1,2\n3,4\n4,NaN", "1 2 3 4 NaN / 1~2 3~4 4~NaN", "most nodes are numbers"},
}

func TestEdgeLists(t *testing.T) {
	for _, c := range edgeLists {
		t.Run(c.name, func(t *testing.T) { wantGraph(t, c.text, c.want, c.note) })
	}
}

func TestDoubtfulEdgeListsAreRefused(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{"1 2\n2\n3 4", `line 2: "2" is not an edge`},
		{"1\n2 3", `line 1: "1" is not an edge`},
		{"a,b\r\n\r\nb,\r\n", "line 3"},
		{"New York,Los Angeles\nSan Jose\nLos Angeles,Reno", "line 2"},
		{"New York\tLos Angeles\nSan Jose\nLos Angeles\tNew York", "line 2"},
		{"a,b\nb,c\nc;d", "line 3"},
		{"a b\nb c\nc d\nd,e f", "line 4"},
		{"a,x;b\nb,y;c", "could be split at semicolons or at commas"},
		{"a b 0,5\nb c 1,5", "could be split at commas or at spaces"},
		{"Reno Boston\nNew York Boston", "line 2: \"New York Boston\" has 3 columns"},
		{"source,target\na,b\nPortland, OR,b", "line 3: \"Portland, OR,b\" has more columns than the header"},
		{"a,b\n\"b,c\nc,d", "line 2: a quote is never closed"},
		{"a,b\n\"b,c\n\"c\",d", "line 2: a quoted name has text after"},
		{"a,b\n#N/A,c", "line 2: \"#N/A\" is a spreadsheet's error"},
		{"a b\nsource target\nb c", "line 2: \"source target\" looks like a header"},
		{"source,weight\na,1", "names only one end"},
		{"a\tb\t1\nb\tc\t2\nTotal\t\t3", `line 3: "Total\t\t3" looks like a total`},
		{"Id,Label\n1,Oslo", "table of nodes"},
		{"0 1 2 3\n1 2\n2 3", "a node and all its neighbours"},
		{"1: 2 3\n2: 3 4", "a key and its values"},
		{"0 1 1\n1 0 0\n1 0 0", "adjacency matrix"},
		{",a,b,c\na,0,1,1\nb,1,0,0\nc,1,0,0", "adjacency matrix"},
		{"(0, 0) (0, 1)\n(0, 1) (0, 2)", "inside its brackets"},
		{"%%MatrixMarket matrix coordinate\n3 3 2\n1 2\n2 3", "Matrix Market"},
		{"*Vertices 2\n1 a\n2 b", "Pajek"},
		{"c x\np edge 2 1\ne 1 2", "line 2: this looks like a DIMACS"},
		{"node [\nid 1\n]", "part of a GML file"},
		{"a b\n" + strings.Repeat("1 2\n", sampleRows) + "a 1", "line 1: \"a b\" could be a header or an edge"},
	} {
		t.Run("", func(t *testing.T) { wantRefusal(t, c.text, c.want) })
	}
}
