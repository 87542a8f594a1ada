package graphfile

import (
	"slices"
	"strings"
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
	guessed  bool  // its words could have meant something else
	body     []row // the sample's other rows
}

func (l *layout) ends(r row) [2]string {
	return [2]string{r.cell(l.columns[0]), r.cell(l.columns[1])}
}

// chooseLayout takes the separator under which a header appears, or else the one
// under which the most rows are edges.
func chooseLayout(s scanner, candidates []separator, chosen [2]string) (*layout, error) {
	byNumber := isInteger(chosen[0]) && isInteger(chosen[1])
	byName := chosen[0] != "" && !byNumber
	var best, rival *layout
	bestScore := 0
	for _, sep := range candidates {
		l := &layout{sep: sep}
		for r := range rows(s, sep) {
			if l.body = append(l.body, r); len(l.body) == sampleRows {
				break
			}
		}
		found := byName && l.findChosen(chosen) || !byName && l.findHeader()
		if byNumber {
			l.columns, l.guessed = [2]int{columnOf(row{}, chosen[0]), columnOf(row{}, chosen[1])}, false
		} else if !found {
			l.findColumns()
		}
		if found {
			return l, nil
		}
		switch score := l.score(); {
		case score > bestScore || bestScore == 0:
			best, rival, bestScore = l, nil, score
		case score == bestScore && rival == nil && l.rivals(best):
			rival = l
		}
	}
	if byName && len(best.body) > 0 {
		widest := slices.MaxFunc(best.body[:min(len(best.body), maxPreamble)], func(a, b row) int { return len(a.cells) - len(b.cells) })
		return nil, faultAt(widest.at, "no header has both %s and %s; give --columns two names from %s, or numbers from 1",
			quote(chosen[0]), quote(chosen[1]), quote(widest.text))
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
