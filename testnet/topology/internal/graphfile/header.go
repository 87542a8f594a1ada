package graphfile

import (
	"regexp"
	"slices"
	"strings"
	"sync"
)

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

// findPreamble sets aside leading rows that share no name with the edges below
// them, if the last is a header or all are plainly no edges.
func (l *layout) findPreamble() {
	for n := min(maxPreamble, len(l.body)-1); n > 0; n-- {
		above, below := l.body[:n], l.body[n:]
		isApart := func(r row) bool {
			ends := l.ends(r)
			return !isNumber(ends[0]) && !l.mentions(below, ends[0]) && !l.mentions(below, ends[1])
		}
		if all(above, isApart) && (l.isUsualHeader(above[n-1], below) || all(above, func(r row) bool { return l.isUnlike(r, below) })) {
			l.preamble, l.body = above, below
			return
		}
	}
}

// isUnlike reports whether r has one cell, or words where edges have numbers.
func (l *layout) isUnlike(r row, edges []row) bool {
	target, third := r.cell(l.columns[1]), r.cell(l.columns[1]+1)
	wordThird := third != "" && !isNumber(third)
	switch {
	case target == "":
		return l.check(edges[0]) == nil
	case all(edges, l.hasIntegerEnds):
		return !isNumber(target) || wordThird
	default:
		return wordThird && all(edges, func(edge row) bool { return isNumber(edge.cell(l.columns[1] + 1)) })
	}
}

// isUsualHeader knows the headers that could also be an edge, as node1,node2 is
// when a later row has node3.
func (l *layout) isUsualHeader(r row, edges []row) bool {
	noEnd := func(alike func(id string) bool) bool {
		return !slices.ContainsFunc(edges, func(edge row) bool {
			ends := l.ends(edge)
			return alike(lettersAndDigits(ends[0])) || alike(lettersAndDigits(ends[1]))
		})
	}
	ends := l.ends(r)
	pair := lettersAndDigits(ends[0]) + " " + lettersAndDigits(ends[1])
	for _, stem := range []string{"node", "vertex", "id", "endpoint", "site", "host", "peer"} {
		if pair == stem+"1 "+stem+"2" || pair == stem+"a "+stem+"b" {
			return noEnd(func(id string) bool { return strings.HasPrefix(id, stem) })
		}
	}
	if pair == "u v" {
		return noEnd(func(id string) bool { return len(id) == 1 })
	}
	return slices.Contains([]string{"start end", "parent child", "tail head", "head tail"}, pair)
}
