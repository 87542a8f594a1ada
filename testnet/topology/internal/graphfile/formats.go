package graphfile

import (
	"regexp"
	"slices"
	"strings"
)

const (
	formatsRead = "give a whole file of GraphML, GML, DOT, node-link JSON or an edge list"
	tgf         = "a Trivial Graph Format (TGF) file"
)

// otherFormats are recognised and not read. A pattern matches at a line of the
// file's first few kilobytes, and the first format to match is named.
var otherFormats = []struct{ name, pattern, extensions string }{
	{"a Matrix Market file", `^%%MatrixMarket`, ".mtx"},
	{"a Pajek file", `(?i)^\*(vertices\s+\d|arcs|edges|network)`, ".paj"},
	{"a DIMACS file", `^p (edge|col|sp|max|min|tw) +\d+ +\d+$`, ""},
	{"a GDF file", `^nodedef>`, ".gdf"},
	{"a Git LFS pointer", `^version \S+git-lfs`, ""},
	{"a PlantUML diagram", `^@start\w+|^\s*nwdiag\s*\{`, ".puml .plantuml"},
	{"a Mermaid diagram", "^\\s*(graph|flowchart) +(TD|TB|BT|LR|RL)\\b|^```mermaid|^(flowchart|architecture-beta|\\w+Diagram(-v2)?)\\s*$|^[^#%/\n]*[^-\n]-->", ".mmd .mermaid"},
	{"part of a GML file", `^\s*(graph|node|edge)\s+\[`, ""},
	{"part of a DOT file", `^\s*(strict\s+)?(di)?graph\s.*\{`, ""},
	{"a LEDA file", `^LEDA\.GRAPH`, ""},
	{"a UCINET DL file", `(?i)^dl[\s,]+n[rc]?\s*=`, ""},
	{"a NetDraw VNA file", `(?i)^\*(node|tie) data`, ".vna"},
	{"a Tulip file", `^\(tlp `, ".tlp"},
	{"a BRITE file", `^Topology: *\(`, ".brite"},
	{"a GT-ITM file", `^GRAPH \(#nodes`, ""},
	{"an SNDlib file", `^\?SNDlib|^(NODES|LINKS) \($`, ""},
	{"a TSPLIB file", `^(NODE_COORD|EDGE_WEIGHT|EDGE_DATA)_SECTION`, ".tsp"},
	{"a Rocketfuel map", `^-?\d+ +@\S+ .*->`, ".cch"},
	{"a CAIDA ITDK file", `^(link L|node N)\d+:`, ""},
	{"a graph6 file", `^>>(di)?(graph|sparse)6<<`, ".g6 .s6"},
	{"RDF", `^@prefix |^<\S+>\s+<\S+>\s.*\.$`, ".ttl .nt"},
	{"XML that is not GraphML", `\A\s*<[A-Za-z][\w:.-]*(>\s*<|>\s*$|\s+[\w:]+=)`, ".gexf .xgmml"},
	{"SQL or Cypher", `(?i)^(create table |insert into |(create|merge) \()`, ".sql .cypher"},
	{"a program", `\A#!/|^from \S+ import |^set ns \[|^\$ns |\.add(Link|_edge)\(`, ".py .tcl"},
	{"TOML or INI", `^\[\[?[A-Za-z][\w.:" -]*\]\]?$|^\w+ *= *["\[]`, ".toml .ini"},
	{"YAML", `^%YAML|^[\w."-]+:[ \t]*\n\s*[\w."-]+:(\s|$)|^[ \t]*- +[^\s|-]|^[\w."-]+: +[\[{]`, ".yaml .yml"},
	{tgf, "", ".tgf"},
	{"a Cytoscape SIF file", "", ".sif"},
	{"an LGL file", "", ".lgl"},
	{"an adjacency list", "", ".adjlist .metis"},
}

// refuseOtherFormats names the formats whose lines would pass for edges. With no
// extension, it goes by the text alone.
func refuseOtherFormats(text, extension string) error {
	head := text[:min(len(text), 4096)]
	for _, format := range otherFormats {
		if format.pattern == "" {
			continue
		}
		if at := regexp.MustCompile("(?m)" + format.pattern).FindStringIndex(head); at != nil {
			return notRead(at[1], format.name)
		}
	}
	if at, found := findTGFMark(text); found {
		return notRead(at, tgf)
	}
	for _, format := range otherFormats {
		if slices.Contains(strings.Fields(format.extensions), extension) {
			return faultAt(0, "by its extension this is %s, which is not read; %s", format.name, formatsRead)
		}
	}
	return nil
}

func notRead(at int, format string) error {
	return faultAt(at, "this looks like %s, which is not read; %s", format, formatsRead)
}

// findTGFMark finds a lone "#" that has nodes with their labels above it, and
// edges between those nodes below. In an edge list it is an empty comment.
func findTGFMark(text string) (at int, found bool) {
	mark := regexp.MustCompile(`\n[ \t]*#[ \t]*(\n|$)`).FindStringIndex(text[:min(len(text), 1<<20)])
	if mark == nil {
		return 0, false
	}
	labels := map[string]string{}
	for line := range strings.Lines(text[:mark[0]]) {
		if fields := append(strings.Fields(line), ""); holdsRow(strings.TrimSpace(line)) {
			if _, twice := labels[fields[0]]; twice {
				return 0, false
			}
			labels[fields[0]] = fields[1]
		}
	}
	isNode := func(id string) bool { _, is := labels[id]; return is }
	linked := 0
	for id, label := range labels {
		if label != id && isNode(label) {
			linked++
		}
	}
	for r := range rows(scanner{text, mark[1]}, blanks) {
		if found = isNode(r.cell(0)) && isNode(r.cell(1)); !found {
			break
		}
	}
	return mark[0] + 1, found && 2*linked < len(labels)
}
