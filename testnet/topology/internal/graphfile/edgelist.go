package graphfile

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"
)

// readEdgeList takes a table as an edge list if the user or a header names the
// columns of the ends, or if the first two clearly are.
func readEdgeList(b *builder) error {
	s, candidates := scanner{text: b.text}, separators
	if match := regexp.MustCompile(`^"?sep=([,;|\t ])"?\n`).FindStringSubmatch(b.text); match != nil {
		s.at, candidates = len(match[0]), []separator{separator(match[1][0])} // Excel's hint
	}
	chosen, extension := b.options.choseColumns(), b.extension
	if chosen {
		extension = ""
	}
	if err := cmp.Or(refuseOtherFormats(b.text, extension), refuseTooManyRows(s)); err != nil {
		return err
	}
	l, err := chooseLayout(s, candidates, b.options.Columns)
	if err != nil || len(l.body) == 0 {
		return err
	}
	if l.columns[0] == l.columns[1] {
		return errors.New("--columns names one column twice; give one for each end")
	}
	s.at = l.body[0].at
	unnamed := !l.named && !chosen
	if unnamed {
		if err := l.refuseOtherTables(s); err != nil {
			return err
		}
	}

	shared, err := l.addEdges(b, s)
	if err == nil && !chosen {
		err = cmp.Or(l.refusePorts(b), l.refuseLists(b))
	}
	if err == nil {
		noteStrays(b)
		l.noteCommentedEdge(b)
		err = l.ownUp(b)
	}
	if err == nil && unnamed {
		err = l.refuseWithoutEvidence(b, shared)
	}
	return err
}

// addEdges reads every row from s on, and reports whether some node is in both columns.
func (l *layout) addEdges(b *builder, s scanner) (shared bool, err error) {
	var firstSide []int // by node
	for r := range rows(s, l.sep) {
		if l.named && slices.Equal(r.cells, l.header().cells) {
			continue // files were joined
		}
		if err := l.check(r); err != nil {
			return false, err
		}
		if err := l.checkWidth(r, l.body[0]); err != nil {
			return false, err
		}
		var numbers [2]int
		known := len(b.graph.Nodes)
		for side, id := range l.ends(r) {
			if numbers[side], err = b.mention(r.at, id); err != nil {
				return false, err
			}
			if numbers[side] == len(firstSide) {
				firstSide = append(firstSide, side)
			}
			shared = shared || firstSide[numbers[side]] != side
		}
		if !l.named && len(b.graph.Nodes) == known+2 && !l.hasIntegerEnds(r) && namesColumns(l.ends(r)) {
			return false, faultAt(r.at, "%s looks like a header, but edges come before it; move it to the top, and begin any title with #", quote(r.text))
		}
		if len(b.graph.Nodes) == known+2 && known > 0 && isTotal(l.ends(r)) {
			return false, faultAt(r.at, "%s looks like a total, not an edge; take it out", quote(r.text))
		}
		if err := b.link(r.at, numbers[0], numbers[1]); err != nil {
			return false, err
		}
	}
	return shared, nil
}

func isTotal(ends [2]string) bool {
	return (strings.EqualFold(ends[0], "total") || strings.EqualFold(ends[0], "sum")) && isNumber(ends[1])
}

// refuseTooManyRows spares building a graph only to refuse it.
func refuseTooManyRows(s scanner) error {
	for count := 0; !s.done(); {
		at := s.at
		if line, _ := s.through("\n"); holdsRow(strings.TrimSpace(line)) {
			if count++; count > MaxEdges+maxPreamble {
				return tooManyEdges(at)
			}
		}
	}
	return nil
}

func (l *layout) header() row { return l.preamble[len(l.preamble)-1] }

// check refuses a row that is not an edge.
func (l *layout) check(r row) error {
	if r.err != nil {
		return r.err
	}
	ends := l.ends(r)
	if ends[0] == "" || ends[1] == "" {
		if last := max(l.columns[0], l.columns[1]); last > 1 && len(r.cells) > 1 {
			return faultAt(r.at, "%s has nothing in column %d; give both ends, or the same node twice if it has no edge",
				quote(r.text), l.columns[slices.Index(ends[:], "")]+1)
		}
		return faultAt(r.at, "%s is not an edge; write two nodes with %s between them, or the same node twice if it has no edge", quote(r.text), l.sep)
	}
	for _, id := range ends {
		if strings.Contains(id, "\n") {
			return faultAt(r.at, "a node's name runs over the end of the line; close its quote, or take out the line break")
		}
		if !r.quoted && (strings.Trim(id, "-=<>.:*~{}[]()") == "" || l.sep == blanks && strings.HasSuffix(id, ":") && !isAddress(id)) {
			return faultAt(r.at, "%s is not an edge, since %s is no name; write two nodes a row, and quote such a name", quote(r.text), quote(id))
		}
		if isSpreadsheetError(id) {
			return faultAt(r.at, "%s is a spreadsheet's error, not a node; mend the formula", quote(id))
		}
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
