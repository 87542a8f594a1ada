package graphfile

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// nameTheColumns is the fix for a table whose ends are in doubt.
const nameTheColumns = "name the columns of the two ends with --columns A,B, or head them source and target"

var usualHeader = sync.OnceValue(func() *regexp.Regexp {
	const subject = `(node|vertex|host|router|device)?(id|nid|name|label)?`
	return regexp.MustCompile(`^(` + strings.Join(sourceMarkers, "|") + `)` + subject + ` (` + strings.Join(targetMarkers, "|") + `)` + subject + `$`)
})

// namesColumns knows the usual headers only, and is quick enough to ask of every row.
func namesColumns(cells [2]string) bool {
	return usualHeader().MatchString(lettersAndDigits(cells[0]) + " " + lettersAndDigits(cells[1]))
}

// findHeader looks for a row that names the ends, with only titles above it.
func (l *layout) findHeader() bool {
	for i, header := range l.body[:min(len(l.body), maxPreamble)] {
		found := pairings(header)
		if len(found) == 0 {
			continue
		}
		best := found[0]
		l.columns = [2]int{best.ends[0].column, best.ends[1].column}
		// "Links from A to B" is a title.
		gap, fits := l.columns[1]-l.columns[0], i+1 < len(l.body) && len(l.body[i+1].cells) == len(header.cells)
		if l.sep == blanks && gap != 1 && gap != -1 && !fits || !best.plain && l.couldBeAnEdge(i, best) {
			continue
		}
		isEdge := func(r row) bool {
			ends := l.ends(r)
			return len(r.cells) == len(header.cells) && (l.hasIntegerEnds(r) || l.mentions(l.body[i:], ends[0]) || l.mentions(l.body[i:], ends[1]))
		}
		if slices.ContainsFunc(l.body[:i], isEdge) {
			return false
		}
		// "Side A" may span the headings "Device" and "Port".
		if i+2 < len(l.body) && l.isSubheader(i+1) {
			i++
		}
		l.headerAt(i)
		l.guessed = !best.plain || slices.ContainsFunc(found, func(p pairing) bool {
			return p.ends[0].column != l.columns[0] && p.ends[1].column != l.columns[1] && p.ends[0].marker != "" && p.rank() <= siteRank
		})
		return true
	}
	return false
}

func (l *layout) isSubheader(i int) bool {
	ends := l.ends(l.body[i])
	return ends[0] == ends[1] && l.hasHeadingWords(l.body[i]) && !l.mentions(l.body[i+1:], ends[0])
}

func (l *layout) headerAt(i int) { l.preamble, l.body, l.named = l.body[:i+1], l.body[i+1:], true }

// couldBeAnEdge reports whether other rows have nodes that are named like the
// headings of row i.
func (l *layout) couldBeAnEdge(i int, p pairing) bool {
	headings := l.ends(l.body[i])
	alike := func(id string) bool {
		name, subject := lettersAndDigits(id), p.ends[0].subject
		return slices.Contains(headings[:], id) || len(headings[0]) == 1 && len(id) == 1 && !isInteger(id) ||
			p.ends[0].marker != "" && subject != "" && strings.HasPrefix(name, subject)
	}
	return i+1 == len(l.body) || slices.ContainsFunc(slices.Concat(l.body[:i], l.body[i+1:]), func(r row) bool {
		ends := l.ends(r)
		return len(r.cells) == len(l.body[i].cells) && (alike(ends[0]) || alike(ends[1]))
	})
}

// findChosen looks for a header that has the columns which the user chose.
func (l *layout) findChosen(chosen [2]string) bool {
	for i, header := range l.body[:min(len(l.body), maxPreamble)] {
		for side, name := range chosen {
			l.columns[side] = columnOf(header, name)
		}
		if min(l.columns[0], l.columns[1]) >= 0 {
			l.headerAt(i)
			return true
		}
	}
	return false
}

// columnOf finds a column by its number or its heading, or returns -1.
func columnOf(header row, name string) int {
	if number, err := strconv.Atoi(name); err == nil {
		return number - 1
	}
	if column := slices.Index(header.cells, name); column >= 0 || lettersAndDigits(name) == "" {
		return column
	}
	return slices.IndexFunc(header.cells, func(cell string) bool { return lettersAndDigits(cell) == lettersAndDigits(name) })
}

// checkChosen refuses columns that no file could have.
func checkChosen(chosen [2]string) error {
	for _, name := range chosen {
		if number, err := strconv.Atoi(name); name == "" || isInteger(name) && (err != nil || number < 1 || number > maxColumns) {
			return fmt.Errorf("%s is no column; give --columns two names from the header, or numbers from 1 to %d", quote(name), maxColumns)
		}
	}
	return nil
}

// findPreamble sets aside leading rows that share no name with the edges below
// them, if the last is a header or all are plainly no edges.
func (l *layout) findPreamble() {
	for n := min(maxPreamble, len(l.body)-1); n > 0; n-- {
		above, below := l.body[:n], l.body[n:]
		isApart := func(r row) bool {
			ends := l.ends(r)
			return !isNumber(ends[0]) && !l.mentions(below, ends[0]) && !l.mentions(below, ends[1])
		}
		if all(above, isApart) && (l.hasHeadingWords(above[n-1]) || all(above, func(r row) bool { return l.isUnlike(r, below) })) {
			l.preamble, l.body = above, below
			return
		}
	}
}

func (l *layout) hasHeadingWords(r row) bool {
	ends := l.ends(r)
	return isHeadingWord(ends[0]) && isHeadingWord(ends[1])
}

// isUnlike reports whether r has one cell, or words or nothing where edges have numbers.
func (l *layout) isUnlike(r row, edges []row) bool {
	next := max(l.columns[0], l.columns[1]) + 1
	target, third := r.cell(l.columns[1]), r.cell(next)
	wordThird := third != "" && !isNumber(third)
	switch {
	case target == "":
		return l.check(edges[0]) == nil
	case all(edges, l.hasIntegerEnds):
		return !isNumber(target) || wordThird
	default:
		return !isNumber(third) && all(edges, func(edge row) bool { return isNumber(edge.cell(next)) })
	}
}
