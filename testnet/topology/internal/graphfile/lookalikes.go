package graphfile

import (
	"slices"
	"strconv"
	"strings"
)

// refuseOtherTables knows, by their first rows, tables whose first two columns are
// not an edge's ends. s is at the first of the body.
func (l *layout) refuseOtherTables(s scanner) error {
	first := l.body[0]
	if source := l.ends(first)[0]; !first.quoted && strings.IndexAny(source, "([{") == 0 && !strings.ContainsAny(source, ")]}") {
		return faultAt(first.at, "%s would be split inside its brackets; write two names a row, quoted if they hold %s", quote(first.text), l.sep)
	}
	if isMatrix(slices.Concat(l.preamble[max(0, len(l.preamble)-1):], l.body)) || isMatrix(l.body) {
		return faultAt(first.at, "this looks like an adjacency matrix; write one edge a row")
	}
	if l.sep == blanks && all(l.body, func(r row) bool { return strings.HasSuffix(r.cell(0), ":") && !r.quoted }) {
		return faultAt(first.at, "%s looks like a key and its values, as in YAML or an adjacency list; write one edge a row", quote(first.text))
	}
	if err := l.refuseHeaderWithoutEnds(); err != nil {
		return err
	}
	if err := l.refuseCommentedHeader(s); err != nil {
		return err
	}
	if err := l.refuseCounts(s); err != nil {
		return err
	}
	return l.refuseSections(s)
}

func (l *layout) refuseHeaderWithoutEnds() error {
	top, below := l.body[0], l.body[1:]
	if len(l.preamble) > 0 {
		top, below = l.header(), l.body
	}
	names := l.ends(top)
	switch left, right := lettersAndDigits(names[0]), lettersAndDigits(names[1]); {
	case len(below) == 0 || l.mentions(below, names[0]) || l.mentions(below, names[1]):
	case left == "id" && (right == "label" || right == "name"):
		return faultAt(top.at, "%s heads a table of nodes; give the table of edges, with columns named source and target", quote(top.text))
	case slices.Contains(slices.Concat(sourceMarkers, targetMarkers), left) && isHeadingWord(right):
		return faultAt(top.at, "the header %s names only one end; %s", quote(top.text), nameTheColumns)
	case l.hasHeadingWords(top), len(top.cells) == len(below[0].cells) && (l.sep != blanks || len(l.preamble) == 0) && (isHeadingWord(left) || isHeadingWord(right)):
		return faultAt(top.at, "the header %s does not say which two columns hold nodes; %s", quote(top.text), nameTheColumns)
	}
	return nil
}

// refuseCommentedHeader heeds a comment, just above the rows, that puts the ends in
// other columns than the first two.
func (l *layout) refuseCommentedHeader(s scanner) error {
	above := strings.TrimRight(s.text[:s.at], "\n")
	at := strings.LastIndexByte(above, '\n') + 1
	for header := range rows(scanner{text: strings.TrimLeft(above[at:], "#%/ ")}, l.sep) {
		found := pairings(header)
		if len(found) == 0 || len(header.cells) != len(l.body[0].cells) {
			break
		}
		if a, b := found[0].ends[0].column, found[0].ends[1].column; [2]int{min(a, b), max(a, b)} != l.columns {
			return faultAt(at, "%s puts the ends in other columns than the first two; if so, give --columns %d,%d", quote(above[at:]), a+1, b+1)
		}
	}
	return nil
}

// refuseCounts knows a first row that counts the nodes and edges below it.
func (l *layout) refuseCounts(s scanner) error {
	first, rest := l.body[0], l.body[1:]
	if slices.Contains([]string{"nodes", "vertices", "edges", "links"}, strings.ToLower(first.cell(0))) && isInteger(first.cell(1)) {
		return faultAt(first.at, "%s looks like a count, not an edge; begin it with #", quote(first.text))
	}
	if !all(first.cells, isInteger) || len(first.cells) < 2 || len(rest) == 0 {
		return nil
	}
	nodes, _ := strconv.Atoi(first.cells[0])
	edges, _ := strconv.Atoi(first.cells[1])
	if len(first.cells) == 3 && nodes == edges { // the size of a sparse matrix, and its entries
		edges, _ = strconv.Atoi(first.cells[2])
	}
	below, inRange := -1, true
	for r := range rows(s, l.sep) {
		for _, id := range l.ends(r) {
			number, _ := strconv.Atoi(id)
			inRange = inRange && (below < 0 || number <= nodes)
		}
		// An ordinary edge list is not read twice for this.
		if below++; below > max(2*edges, nodes+edges) {
			break
		}
	}
	narrow := all(rest, func(r row) bool { return len(r.cells) > len(first.cells) })
	switch {
	case narrow && below == nodes+edges:
		return notRead(first.at, "an Inet file (counts, then a row for each node, then one for each edge)")
	case inRange && nodes > 1 && (below == edges || below == 2*edges && edges > 1), narrow && len(rest) > 1:
		return faultAt(first.at, "%s could be an edge, or the counts of nodes and edges; begin it with # if it is counts, and else give --columns 1,2", quote(first.text))
	}
	return nil
}

// refuseSections knows a list of nodes, with their labels or positions, that is
// followed by the edges between them.
func (l *layout) refuseSections(s scanner) error {
	const fewest = 3
	seconds := map[string]string{} // by the first end, until one comes again
	isListed := func(id string) bool { _, is := seconds[id]; return is }
	var firstEdge *row
	for r := range rows(s, l.sep) {
		ends := l.ends(r)
		switch {
		case firstEdge == nil && !isListed(ends[0]):
			// Two names of one kind, and nothing else, are an edge.
			if len(r.cells) <= l.columns[1]+1 && kindOf(ends[0]) == kindOf(ends[1]) || len(seconds) == MaxNodes {
				return nil
			}
			seconds[ends[0]] = ends[1]
		case len(seconds) < fewest || !isListed(ends[0]) || !isListed(ends[1]):
			return nil
		case firstEdge == nil:
			firstEdge = new(r)
		}
	}
	strangers := 0
	for _, second := range seconds {
		if !isListed(second) {
			strangers++
		}
	}
	if firstEdge == nil || 2*strangers <= len(seconds) {
		return nil
	}
	return faultAt(firstEdge.at, "the edges seem to begin here, below a list of nodes; take that list out, or give --columns 1,2 if every row is an edge")
}

// isMatrix knows a square of zeros and ones, a symmetric square of numbers, and one
// whose first row and first column list the same names.
func isMatrix(rows []row) bool {
	n := len(rows)
	if n < 3 || !all(rows, func(r row) bool { return len(r.cells) == len(rows[0].cells) }) {
		return false
	}
	isBit := func(cell string) bool {
		number, err := strconv.ParseFloat(cell, 64)
		return err == nil && (number == 0 || number == 1 || number == -1) // -1 in an incidence matrix
	}
	width := len(rows[0].cells)
	if width > 2 && all(rows, func(r row) bool { return all(r.cells, isBit) }) {
		return true
	}
	if width != n {
		return false
	}
	symmetric, headed, hollow := true, n > 3, true
	for i, r := range rows {
		headed = headed && (i == 0 || r.cells[0] == rows[0].cells[i] && all(r.cells[1:], isNumber))
		hollow = hollow && r.cells[i] == rows[0].cells[0] && all(r.cells, isNumber)
		for j, cell := range r.cells {
			symmetric = symmetric && cell == rows[j].cells[i]
		}
	}
	return headed || hollow && (symmetric || n > 3)
}

// refuseLists knows a cell such as "b;c" that lists several nodes.
func (l *layout) refuseLists(b *builder) error {
	isNode := func(id string) bool { _, is := b.numbers[id]; return is }
	for _, r := range l.body {
		cell := l.ends(r)[1]
		if parts := strings.FieldsFunc(cell, func(c rune) bool { return strings.ContainsRune(",;| ", c) }); len(parts) > 1 && all(parts, isNode) {
			return faultAt(r.at, "%s looks like a list of nodes; write one edge a row", quote(cell))
		}
	}
	return nil
}

// refusePorts knows ends such as eth0 and r1:eth0, each of which would become a node.
func (l *layout) refusePorts(b *builder) error {
	if l.guessed && (l.column(l.columns[0]).kind() == ports || l.column(l.columns[1]).kind() == ports) {
		return faultAt(l.header().at, "the columns that seem to name the ends hold ports; %s", nameTheColumns)
	}
	if len(b.graph.Nodes) != 2*len(b.graph.Edges) {
		return nil
	}
	devices := map[string]bool{}
	for _, node := range b.graph.Nodes {
		at := strings.IndexAny(node.ID, ":./ ")
		if at < 1 || kindOf(node.ID[at+1:]) != ports && (node.ID[at] != ':' || isAddress(node.ID)) {
			return nil
		}
		devices[node.ID[:at]] = true
	}
	if len(devices) == len(b.graph.Nodes) {
		return nil
	}
	return faultAt(l.body[0].at, "%s looks like a device and its port, and no two edges share an end; put the ports in columns of their own",
		quote(b.graph.Nodes[0].ID))
}
