package graphfile

import (
	"regexp"
	"slices"
	"strings"
)

// refuseOtherFormats names the formats whose lines would pass for edges.
func refuseOtherFormats(text string) error {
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

	if isMatrix(slices.Concat(l.preamble[max(0, len(l.preamble)-1):], l.body)) {
		return faultAt(first.at, "this looks like an adjacency matrix; write one edge a row")
	}
	if l.sep == blanks && all(l.body, func(r row) bool { return strings.HasSuffix(r.cell(0), ":") && !r.quoted }) {
		return faultAt(first.at, "%s looks like a key and its values; write one edge a row", quote(first.text))
	}
	top := first
	if len(l.preamble) > 0 {
		top = l.header()
	}
	names := l.ends(top)
	left, right := lettersAndDigits(names[0]), lettersAndDigits(names[1])
	if (columnNames()[0].MatchString(left) || columnNames()[1].MatchString(left)) && slices.Contains([]string{"weight", "cost", "type", "label"}, right) {
		return faultAt(top.at, "the header %s names only one end; give both a source and a target column", quote(top.text))
	}
	if left == "id" && (right == "label" || right == "name") {
		return faultAt(top.at, "%s heads a table of nodes; give the table of edges, with columns named source and target", quote(top.text))
	}
	return nil
}

// isMatrix knows a square of zeros and ones, and a square of numbers whose first
// row and first column list the same names.
func isMatrix(rows []row) bool {
	n := len(rows)
	if n < 3 || !all(rows, func(r row) bool { return len(r.cells) == n }) {
		return false
	}
	bits, headed := true, n > 3
	for i, r := range rows {
		bits = bits && all(r.cells, func(cell string) bool { return cell == "0" || cell == "1" })
		headed = headed && (i == 0 || r.cells[0] == rows[0].cells[i] && all(r.cells[1:], isNumber))
	}
	return bits || headed
}
