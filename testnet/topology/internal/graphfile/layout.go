package graphfile

import (
	"regexp"
	"slices"
	"strings"
	"sync"
)

const (
	// sampleRows is how many rows an edge list's layout is judged from. The
	// rest must keep to it.
	sampleRows = 1000
	// maxPreamble is how many rows may come before the first edge.
	maxPreamble = 10
)

// layout is one way to read an edge list.
type layout struct {
	sep      separator
	columns  [2]int
	preamble []row // titles, then the header if there is one
	named    bool  // a header named the columns
	body     []row // the sample's other rows
}

func (l *layout) ends(r row) [2]string {
	return [2]string{r.cell(l.columns[0]), r.cell(l.columns[1])}
}

// chooseLayout takes the separator under which a header appears, or else the one
// under which the most rows are edges.
func chooseLayout(s scanner, candidates []separator) (*layout, error) {
	var best, rival *layout
	bestScore := 0
	for _, sep := range candidates {
		l := &layout{sep: sep}
		for r := range rows(s, sep) {
			if l.body = append(l.body, r); len(l.body) == sampleRows {
				break
			}
		}
		if l.findHeader() {
			return l, nil
		}
		l.findColumns()
		switch score := l.score(); {
		case score > bestScore || bestScore == 0:
			best, rival, bestScore = l, nil, score
		case score == bestScore && rival == nil && l.rivals(best):
			rival = l
		}
	}
	if rival != nil && best.check(best.body[len(best.body)-1]) == nil {
		r := best.body[len(best.body)-1]
		return nil, faultAt(r.at, "%s could be split at %s or at %s; add a header such as source,target with the right separator",
			quote(r.text), best.sep, rival.sep)
	}
	best.findPreamble()
	return best, nil
}

// score gives a row points for splitting at all, for being an edge, and for ends
// that look like nothing but names.
func (l *layout) score() (points int) {
	for _, r := range l.body {
		if len(r.cells) > 1 {
			points++
		}
		if l.check(r) != nil {
			continue
		}
		points++
		if r.quoted || l.areNames(l.ends(r)) {
			points++
		}
		if l.hasIntegerEnds(r) {
			points++
		}
	}
	return points
}

// areNames is false for ends that show signs of another separator.
func (l *layout) areNames(ends [2]string) bool {
	if l.sep == '\t' {
		return strings.TrimRight(ends[0], ",;") == ends[0]
	}
	return !strings.ContainsAny(ends[0]+ends[1], "\t;,") && !strings.Contains(ends[0], " {")
}

// rivals reports whether l, having scored as well as best, casts doubt on it.
// Names hold spaces so often that blanks do so only for rows like "a b 0,5".
func (l *layout) rivals(best *layout) bool {
	if l.sep != blanks {
		return best.sep != '\t' && l.sep != '|'
	}
	return all(l.body, func(r row) bool { return len(r.cells) > 2 && isNumber(r.cells[len(r.cells)-1]) }) &&
		all(best.body, func(r row) bool { return len(r.cells) == 2 && isNumber(r.cells[1]) && !r.quoted })
}

// findColumns takes the first two, past any that a spreadsheet left empty.
func (l *layout) findColumns() {
	first := 0
	for len(l.body) > 0 && first < maxColumns && all(l.body, func(r row) bool { return r.cell(first) == "" }) {
		first++
	}
	l.columns = [2]int{first, first + 1}
}

// columnNames match what headers call the two ends, in lettersAndDigits form.
var columnNames = sync.OnceValue(func() [2]*regexp.Regexp {
	const suffix = `(node|vertex|host|router)?(id|nid|name|label)?$`
	return [2]*regexp.Regexp{
		regexp.MustCompile(`^(source|src|from|origin)` + suffix),
		regexp.MustCompile(`^(target|tgt|dst|dest|destination|to)` + suffix),
	}
})

func namesColumns(cells [2]string) bool {
	names := columnNames()
	return names[0].MatchString(lettersAndDigits(cells[0])) && names[1].MatchString(lettersAndDigits(cells[1]))
}

// findHeader looks for a row that names the columns, with only titles above it.
func (l *layout) findHeader() bool {
	for i, header := range l.body[:min(len(l.body), maxPreamble)] {
		for side, name := range columnNames() {
			l.columns[side] = slices.IndexFunc(header.cells, func(cell string) bool { return name.MatchString(lettersAndDigits(cell)) })
		}
		gap := l.columns[1] - l.columns[0]
		// "Links from A to B" is a title.
		if min(l.columns[0], l.columns[1]) < 0 || l.sep == blanks && gap != 1 && gap != -1 {
			continue
		}
		isEdge := func(r row) bool {
			ends := l.ends(r)
			return len(r.cells) == len(header.cells) && (l.hasIntegerEnds(r) || l.mentions(l.body[i:], ends[0]) || l.mentions(l.body[i:], ends[1]))
		}
		if slices.ContainsFunc(l.body[:i], isEdge) {
			return false
		}
		l.preamble, l.body, l.named = l.body[:i+1], l.body[i+1:], true
		return true
	}
	return false
}

// findPreamble sets aside leading rows that are plainly unlike the edges below
// them, and that share no name with those.
func (l *layout) findPreamble() {
	for n := min(maxPreamble, len(l.body)-1); n > 0; n-- {
		above, below := l.body[:n], l.body[n:]
		numbered := all(below, l.hasIntegerEnds)
		weighted := all(below, func(r row) bool { return isNumber(r.cell(l.columns[1] + 1)) })
		isPreamble := func(r row) bool {
			ends := l.ends(r)
			if isNumber(ends[0]) || l.mentions(below, ends[0]) || l.mentions(below, ends[1]) {
				return false
			}
			third := r.cell(l.columns[1] + 1)
			return ends[1] == "" && l.check(below[0]) == nil || numbered && (!isNumber(ends[1]) || third != "" && !isNumber(third)) ||
				weighted && third != "" && !isNumber(third) || isUsualHeader(ends, l.ends(below[0]))
		}
		if all(above, isPreamble) {
			l.preamble, l.body = above, below
			return
		}
	}
}

// isUsualHeader knows the headers that could also be an edge, as node1,node2 is
// when the next row begins with node3.
func isUsualHeader(ends, next [2]string) bool {
	a, b := lettersAndDigits(ends[0]), lettersAndDigits(ends[1])
	switch a + " " + b {
	case "node1 node2", "nodea nodeb", "id1 id2", "vertex1 vertex2":
		return !strings.HasPrefix(lettersAndDigits(next[0]), a[:len(a)-1])
	case "start end", "parent child", "tail head", "head tail":
		return true
	}
	return false
}

func (l *layout) hasIntegerEnds(r row) bool {
	ends := l.ends(r)
	return isInteger(ends[0]) && isInteger(ends[1])
}

func (l *layout) mentions(rows []row, id string) bool {
	return id != "" && slices.ContainsFunc(rows, func(r row) bool {
		ends := l.ends(r)
		return ends[0] == id || ends[1] == id
	})
}

func all[T any](items []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !holds(item) })
}
