package graphfile

import (
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// kind is what a cell looks like.
type kind string

const (
	integers  kind = "whole numbers"
	fractions kind = "fractions"
	addresses kind = "addresses"
	times     kind = "dates or times"
	ports     kind = "ports"
	numbered  kind = "names with numbers"
	words     kind = "words"
	mixed     kind = "several kinds of name"
)

var (
	timePattern = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d{4}|\d\d?:\d\d(:\d\d)?$)`)
	})
	portPattern = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?i)^((\w*ethernet|eth|en[ops]|swp|port|bond) ?\d[\w/.:]*|[a-z]{1,12}-?\d+(/\d+)+)$`)
	})
)

func kindOf(cell string) kind {
	switch {
	case isInteger(cell):
		return integers
	case isNumber(cell):
		return fractions
	case !strings.ContainsAny(cell, "0123456789"):
		return words
	case isAddress(cell):
		return addresses
	case timePattern().MatchString(cell):
		return times
	case portPattern().MatchString(cell):
		return ports
	}
	return numbered
}

func isAddress(cell string) bool {
	host, _, _ := strings.Cut(cell, "/")
	_, notIP := netip.ParseAddr(host)
	_, notMAC := net.ParseMAC(cell)
	return notIP == nil || notMAC == nil
}

// A column is the filled cells of one column of the sample.
type column []string

func (l *layout) column(i int) (c column) {
	for _, r := range l.body {
		if cell := r.cell(i); cell != "" {
			c = append(c, cell)
		}
	}
	return c
}

func (c column) kind() kind {
	switch first := kindOf(c[0]); {
	case all(c, func(cell string) bool { return kindOf(cell) == first }):
		return first
	case !all(c, isNumber):
		return mixed
	case 2*len(slices.DeleteFunc(slices.Clone(c), isInteger)) > len(c):
		return fractions
	}
	return integers
}

func (c column) distinct() int { return len(slices.Compact(slices.Sorted(slices.Values(c)))) }

// numbersRows reports whether each cell is one more than that above it.
func (c column) numbersRows() bool {
	start, err := strconv.Atoi(c[0])
	for i, cell := range c {
		if cell != strconv.Itoa(start+i) {
			return false
		}
	}
	return err == nil && len(c) > 2
}

// evidence is what a table that has been read says about whether its first two
// columns are the ends of edges. The best sign is a name that occurs in both.
type evidence struct {
	left, right column
	// extras are the further columns that hold anything, by their number from 1.
	extras []extra
	// shared says that some name is in both columns, anywhere in the file.
	shared bool
	rows   []row
	isNode func(id string) bool
}

type extra struct {
	number int
	column
}

// refuseWithoutEvidence refuses a table without a header that names the ends, unless
// it clearly is an edge list.
func (l *layout) refuseWithoutEvidence(b *builder, shared bool) error {
	e := evidence{left: l.column(l.columns[0]), right: l.column(l.columns[1]), shared: shared, rows: l.body}
	e.isNode = func(id string) bool { _, is := b.numbers[id]; return is }
	widest := slices.MaxFunc(l.body, func(a, b row) int { return len(a.cells) - len(b.cells) })
	for i := l.columns[1] + 1; i < len(widest.cells); i++ {
		if c := l.column(i); len(c) > 0 {
			e.extras = append(e.extras, extra{i + 1, c})
		}
	}
	for _, doubt := range []func() string{e.otherEnds, e.loops, e.neighbourLists, e.rowNumbers, e.unrelated} {
		if cause := doubt(); cause != "" {
			return faultAt(l.body[0].at, "this is not clearly an edge list: %s; %s", cause, nameTheColumns)
		}
	}
	return nil
}

// otherEnds finds a further column that has as good a claim to hold nodes. Numbers
// are weights that happen to equal IDs, unless the first two columns share none.
func (e evidence) otherEnds() string {
	// A star's centre is of one kind with its leaves. A keyword, as in "e 1 2", is not.
	isStar := e.right.distinct() == 1 || e.left.distinct() == 1 && e.left.kind() == e.right.kind()
	unclear := !e.shared && !isStar
	for _, x := range e.extras {
		namesNodes := slices.ContainsFunc(x.column, func(cell string) bool {
			return isArrow(cell) || e.isNode(cell) && (!isNumber(cell) || unclear && x.distinct() > 1)
		})
		if namesNodes {
			return "column " + strconv.Itoa(x.number) + " holds nodes too"
		}
		if !e.shared && !all(x.column, isNumber) {
			return "the first two columns share no name, and column " + strconv.Itoa(x.number) + " could hold an end as well"
		}
	}
	return ""
}

// loops finds two columns that mostly agree, as an edge's ID and its first end may.
func (e evidence) loops() string {
	same := 0
	for i, id := range e.left {
		if id == e.right[i] {
			same++
		}
	}
	if len(e.extras) > 0 && 2*same > len(e.left) {
		return "most rows have the same node in the first two columns"
	}
	return ""
}

// neighbourLists finds rows of uneven length that hold nothing but nodes.
func (e evidence) neighbourLists() string {
	uneven := slices.ContainsFunc(e.extras, func(x extra) bool { return len(x.column) < len(e.rows) })
	if uneven && e.left.distinct() == len(e.left) && all(e.extras, func(x extra) bool { return all(x.column, isInteger) }) {
		return "each row could be a node and all its neighbours"
	}
	return ""
}

// rowNumbers finds a first column that counts the rows, as the IDs of edges or of
// nodes do. So do the first ends of a path, and those of a tree listed by child.
func (e evidence) rowNumbers() string {
	const cause = "its first column numbers the rows"
	switch {
	case !e.left.numbersRows() || e.right.distinct() == 1:
		return ""
	case !e.shared:
		return cause
	case len(e.extras) == 0 || !all(e.extras[0].column, isInteger):
		return ""
	}
	third := e.extras[0].column
	isPath := slices.Equal(e.left[1:], e.right[:len(e.right)-1])
	if isPath && (third.distinct() < len(third) || !slices.Equal(e.right[1:], third[:len(third)-1])) {
		return ""
	}
	return cause
}

// unrelated finds two columns of different things, such as hosts and their racks.
func (e evidence) unrelated() string {
	left, right := e.left.kind(), e.right.kind()
	if e.shared || len(e.rows) < 2 {
		return ""
	}
	for _, k := range []kind{ports, times, fractions} {
		if left == k || right == k {
			return "one of its first two columns holds " + string(k)
		}
	}
	if e.left.distinct() == 1 && left != right && right == integers && len(e.extras) > 0 && e.right.distinct() < len(e.right) {
		return "every row begins with the same word"
	}
	if e.left.distinct() == 1 || e.right.distinct() == 1 {
		return "" // a star
	}
	listsOnce := e.left.distinct() == len(e.left)
	switch {
	case left != right && (listsOnce || left == integers || right == integers):
		return "its first column holds " + string(left) + " and its second " + string(right) + ", with no name in both"
	case len(e.rows) > 2 && e.isScattered() && (len(e.extras) > 0 || !e.isOneSeries()):
		return "no name is in both columns, and the rows do not join up, as in a table of nodes"
	}
	return ""
}

// isScattered reports that there are too few edges to connect the nodes.
func (e evidence) isScattered() bool {
	pairs := map[[2]string]bool{}
	for i, id := range e.left {
		pairs[[2]string{id, e.right[i]}] = true
	}
	if len(e.rows) == sampleRows { // the rest of the file may join up a sample, unless it lists each node once
		return len(pairs) == e.left.distinct()
	}
	return len(pairs) < e.left.distinct()+e.right.distinct()-1
}

// isOneSeries reports that the names in both columns are a, b, c or n1, n2, n3.
func (e evidence) isOneSeries() bool {
	names, stem := slices.Concat(e.left, e.right), strings.TrimRight(e.left[0], "0123456789")
	return all(names, func(name string) bool { return len(name) == 1 }) || all(names, func(name string) bool {
		digits, hasStem := strings.CutPrefix(name, stem)
		number, err := strconv.Atoi(digits)
		return hasStem && err == nil && number <= 2*len(names)
	})
}

// isArrow knows what diagrams draw between two nodes.
func isArrow(cell string) bool {
	return len(cell) > 1 && strings.Trim(cell, "<-=.>") == "" && strings.ContainsAny(cell, "<>") || cell == "--"
}
