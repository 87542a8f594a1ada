package graphfile

import (
	"iter"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// separator is what stands between the cells of an edge list.
type separator rune

// blanks is any run of spaces and tabs.
const blanks separator = ' '

// separators are in the order of how seldom they occur inside a name.
var separators = []separator{'\t', ';', ',', '|', blanks}

func (s separator) String() string {
	return map[separator]string{'\t': "tabs", ';': "semicolons", ',': "commas", '|': "bars", blanks: "spaces"}[s]
}

// row is a line of an edge list, or several if a quoted cell spans them.
type row struct {
	at     int
	text   string
	cells  []string // trimmed, without the empty ones at the end
	quoted bool
	err    error
}

func (r row) cell(i int) string {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

// rows yields what is neither blank nor a comment. It stands in for encoding/csv,
// which knows neither runs of blanks nor comments after a row.
func rows(s scanner, sep separator) iter.Seq[row] {
	return func(yield func(row) bool) {
		for !s.done() {
			r := row{at: s.at}
			line, _, _ := strings.Cut(s.rest(), "\n")
			if line = strings.TrimSpace(line); holdsRow(line) {
				r.text, r.err = line, r.split(&s, sep)
			}
			s.through("\n")
			for len(r.cells) > 0 && r.cells[len(r.cells)-1] == "" {
				r.cells = r.cells[:len(r.cells)-1]
			}
			if (len(r.cells) > 0 || r.err != nil) && !yield(r) {
				return
			}
		}
	}
}

// holdsRow is false for a trimmed line that is empty, a rule or a comment.
func holdsRow(line string) bool {
	if strings.Trim(line, ",;|-=+ \t") == "" {
		return false
	}
	isComment := line[0] == '#' || line[0] == '%' || strings.HasPrefix(line, "//")
	// A spreadsheet's column of row numbers is often headed "#".
	isHeader := (strings.HasPrefix(line, "#,") || strings.HasPrefix(line, "#;")) && strings.Trim(line, "#,;") != ""
	return !isComment || isHeader || isSpreadsheetError(line)
}

func isSpreadsheetError(text string) bool {
	return strings.HasPrefix(text, "#") && slices.ContainsFunc(
		[]string{"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"},
		func(code string) bool { return strings.HasPrefix(text, code) })
}

// split reads cells up to the end of the line.
func (r *row) split(s *scanner, sep separator) error {
	isPadding := func(c rune) bool { return c != '\n' && unicode.IsSpace(c) && (sep == blanks || c != rune(sep)) }
	inCell := func(c rune) bool { return c != '\n' && c != rune(sep) && (sep != blanks || !unicode.IsSpace(c)) }
	for len(r.cells) < maxColumns {
		s.while(isPadding)
		if r.endsHere(s, sep) {
			return nil
		}

		var cell string
		commented := false
		if s.sees(`"`) {
			var err error
			if cell, err = quotedCell(s, isPadding, inCell); err != nil {
				return err
			}
			r.quoted = true
		} else {
			cell, commented = cutComment(s.while(inCell))
		}
		if sep != blanks || len(r.cells) != 1 || !slices.Contains([]string{"-", "--", "->", "<->", "=>"}, cell) {
			r.cells = append(r.cells, strings.TrimSpace(cell))
		}
		if commented || s.done() || s.sees("\n") || sep != blanks && !s.take(string(rune(sep))) {
			return nil
		}
	}
	return faultAt(r.at, "more than %d columns, which is the limit", maxColumns)
}

// endsHere reports whether the rest of the line is a comment, or the Python dict
// that NetworkX writes after an edge's ends.
func (r *row) endsHere(s *scanner, sep separator) bool {
	if sep != blanks {
		return s.sees("# ")
	}
	return s.sees("#") && !isSpreadsheetError(s.rest()) || len(r.cells) >= 2 && (s.sees("{") || s.sees("//"))
}

func quotedCell(s *scanner, isPadding, inCell func(rune) bool) (string, error) {
	start := s.at
	for s.take(`"`) {
		if _, closed := s.through(`"`); !closed {
			s.at = start
			return "", faultAt(start, "a quote is never closed")
		}
	}
	cell := s.text[start+1 : s.at-1]
	ended := s.while(isPadding) != "" && (s.sees("#") || !inCell(' '))
	if !ended && s.while(inCell) != "" {
		s.at = start
		return "", faultAt(start, `a quoted name has text after its closing quote; close each quote, and double any quote inside a name`)
	}
	return strings.ReplaceAll(cell, `""`, `"`), nil
}

// cutComment tells "b # uplink" and "7 #uplink" from the name "Rack #2".
func cutComment(cell string) (string, bool) {
	for _, mark := range []string{" #", "\t#"} {
		before, after, found := strings.Cut(cell, mark)
		if found && (after == "" || after[0] == ' ' || isNumber(strings.TrimSpace(before))) {
			return before, true
		}
	}
	return cell, false
}

func isInteger(text string) bool {
	digits := strings.TrimPrefix(text, "-")
	return digits != "" && strings.Trim(digits, "0123456789") == ""
}

// isNumber accepts a decimal comma too.
func isNumber(text string) bool {
	_, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return err == nil && strings.ContainsAny(text, "0123456789")
}
