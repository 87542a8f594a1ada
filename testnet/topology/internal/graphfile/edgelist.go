package graphfile

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

func readEdgeList(b *builder) error {
	s, candidates := scanner{text: b.text}, separators
	if match := regexp.MustCompile(`^"?sep=([,;|\t ])"?\n`).FindStringSubmatch(b.text); match != nil {
		s.at, candidates = len(match[0]), []separator{separator(match[1][0])} // Excel's hint
	}
	if err := refuseLookalikes(b.text); err != nil {
		return err
	}
	l, err := chooseLayout(s, candidates)
	if err != nil || len(l.body) == 0 {
		return err
	}
	if err := l.refuseOtherTables(); err != nil {
		return err
	}

	first := l.body[0]
	s.at = first.at
	for r := range rows(s, l.sep) {
		if l.named && slices.Equal(r.cells, l.header().cells) {
			continue // files were joined
		}
		if err := l.check(r); err != nil {
			return err
		}
		if err := l.checkWidth(r, first); err != nil {
			return err
		}
		var numbers [2]int
		for side, id := range l.ends(r) {
			if numbers[side], err = b.mention(r.at, id); err != nil {
				return err
			}
		}
		if err := b.link(r.at, numbers[0], numbers[1]); err != nil {
			return err
		}
	}
	return l.ownUp(b)
}

func (l *layout) header() row { return l.preamble[len(l.preamble)-1] }

// check refuses a row that is not an edge.
func (l *layout) check(r row) error {
	if r.err != nil {
		return r.err
	}
	ends := l.ends(r)
	if ends[0] == "" || ends[1] == "" {
		return faultAt(r.at, "%s is not an edge; write two nodes with %s between them, or the same node twice if it has no edge", quote(r.text), l.sep)
	}
	if strings.Contains(ends[0]+ends[1], "\n") {
		return faultAt(r.at, "a node's name runs over the end of the line; close its quote")
	}
	if l.sep != blanks || r.quoted || l.hasIntegerEnds(r) {
		return nil
	}
	beforeTab, _, hasTab := strings.Cut(r.text, "\t")
	if strings.ContainsAny(ends[0]+ends[1], ",;") || hasTab && len(r.cells) > 2 && !isNumber(r.cells[2]) && strings.TrimSpace(beforeTab) != ends[0] {
		return faultAt(r.at, "%s has another separator than the spaces of other rows; use one throughout, and quote names that hold it", quote(r.text))
	}
	return nil
}

// checkWidth refuses a row whose extra cells may be parts of its nodes' names,
// or further neighbours.
func (l *layout) checkWidth(r, first row) error {
	if l.named && l.sep != blanks {
		if width := len(l.header().cells); len(r.cells) > width != (len(first.cells) > width) {
			if len(first.cells) > width {
				r = first
			}
			return faultAt(r.at, "%s has more columns than the header; quote names that hold %s", quote(r.text), l.sep)
		}
		return nil
	}
	if l.sep != blanks || len(r.cells) == len(first.cells) {
		return nil
	}
	wide, narrow := r, first
	if len(wide.cells) < len(narrow.cells) {
		wide, narrow = narrow, wide
	}
	extra := wide.cells[max(l.columns[0], l.columns[1])+1:]
	switch {
	case l.named && len(wide.cells) <= len(l.header().cells) && all(extra, isNumber):
	case len(extra) > 1 && all(extra, isInteger) && len(narrow.cells) == 2:
		return faultAt(wide.at, "%s could be an edge with extra columns, or a node and all its neighbours; write one edge a row", quote(wide.text))
	case !all(extra, isNumber) && !l.hasIntegerEnds(wide) && !wide.quoted:
		return faultAt(wide.at, "%s has %d columns and other rows have %d; quote names that hold spaces, or separate them with commas",
			quote(wide.text), len(wide.cells), len(narrow.cells))
	}
	return nil
}

// ownUp notes what was assumed about the first rows.
func (l *layout) ownUp(b *builder) error {
	skipped := l.preamble
	if l.named {
		skipped = skipped[:len(skipped)-1]
	}
	for _, r := range skipped {
		for _, id := range l.ends(r) {
			if _, isNode := b.numbers[id]; isNode && !l.named {
				return faultAt(r.at, "%s could be a header or an edge; put a header such as source,target at the top", quote(r.text))
			}
		}
		b.note("line %d, %s, was skipped as a title or header", lineAt(b.text, r.at), quote(r.text))
	}
	if l.named {
		return nil
	}

	first := l.body[0]
	if len(first.cells) > l.columns[1]+1 {
		b.note("no header names the columns, so the first two were read as an edge's ends and the others ignored")
	}
	// Nodes 0 and 1 are the first row's.
	apart := len(b.graph.Edges) > 2 && !slices.ContainsFunc(b.graph.Edges[1:], func(e [2]int) bool { return min(e[0], e[1]) < 2 })
	counts := l.hasIntegerEnds(first) && len(b.graph.Edges) > 3 && first.cell(l.columns[1]) == strconv.Itoa(len(b.graph.Edges)+b.loops+b.repeats-1)
	if apart && !l.hasIntegerEnds(first) || counts {
		b.note("line %d, %s, was read as an edge; if it is a header, begin it with #", lineAt(b.text, first.at), quote(first.text))
	}
	return nil
}

// refuseLookalikes names the formats whose lines would pass for edges.
func refuseLookalikes(text string) error {
	head := text[:min(len(text), 4096)]
	for _, format := range []struct{ name, pattern string }{
		{"a Matrix Market file", `^%%MatrixMarket`},
		{"a Pajek file", `(?i)^\*vertices\s+\d`},
		{"a DIMACS file", `^p (edge|col|sp|max|min|tw) +\d+ +\d+$`},
		{"a GDF file", `^nodedef>`},
		{"a Git LFS pointer", `^version \S+git-lfs`},
		{"part of a GML file", `^\s*(graph|node|edge)\s+\[`},
		{"part of a DOT file", `^\s*(strict\s+)?(di)?graph\s.*\{`},
	} {
		if at := regexp.MustCompile("(?m)" + format.pattern).FindStringIndex(head); at != nil {
			return faultAt(at[1], "this looks like %s; give a whole file of GraphML, GML, DOT, node-link JSON or an edge list", format.name)
		}
	}
	return nil
}

// refuseOtherTables knows tables whose first two columns are not an edge's ends.
func (l *layout) refuseOtherTables() error {
	first := l.body[0]
	if l.named {
		return nil
	}
	if source := l.ends(first)[0]; !first.quoted && strings.IndexAny(source, "([{") == 0 && !strings.ContainsAny(source, ")]}") {
		return faultAt(first.at, "%s would be split inside its brackets; write two names a row, quoted if they hold %s", quote(first.text), l.sep)
	}

	n := len(l.body)
	bits := func(cells []string) bool { return all(cells, func(c string) bool { return c == "0" || c == "1" }) }
	bare := all(l.body, func(r row) bool { return len(r.cells) == n && bits(r.cells) })
	labelled := all(l.body, func(r row) bool { return len(r.cells) == n+1 && bits(r.cells[1:]) })
	if n > 2 && (bare || labelled && len(l.preamble) > 0) {
		return faultAt(first.at, "this looks like an adjacency matrix; write one edge a row")
	}
	top := first
	if len(l.preamble) > 0 {
		top = l.header()
	}
	if names := l.ends(top); strings.EqualFold(names[0], "id") && slices.Contains([]string{"label", "name"}, strings.ToLower(names[1])) {
		return faultAt(top.at, "%s heads a table of nodes; give the table of edges, with columns named source and target", quote(top.text))
	}
	return nil
}
