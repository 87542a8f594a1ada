package graphfile

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// dotScanner reads DOT's tokens. Each method first moves past any comments.
type dotScanner struct{ scanner }

// skipComments stops at a comment that never ends, which no token will match.
func (d *dotScanner) skipComments() {
	for {
		d.skipBlank()
		start := d.at
		if d.take("//") {
			d.through("\n")
		} else if !d.take("/*") {
			return
		} else if _, closed := d.through("*/"); !closed {
			d.at = start
			return
		}
	}
}

func (d *dotScanner) symbol(symbol string) bool {
	d.skipComments()
	return d.take(symbol)
}

func (d *dotScanner) keyword(keyword string) bool {
	d.skipComments()
	start := d.at
	if strings.EqualFold(d.while(inDOTWord), keyword) {
		return true
	}
	d.at = start
	return false
}

func inDOTWord(r rune) bool {
	return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) || r >= utf8.RuneSelf && !unicode.IsSpace(r)
}

// id reads a word, a number or a string. Its absence is reported as that of what.
func (d *dotScanner) id(what string) (string, error) {
	d.skipComments()
	start := d.at
	switch {
	case d.sees(`"`):
		return d.quoted()
	case d.sees("<"):
		return d.markup()
	}

	d.take("-")
	if d.while(func(r rune) bool { return r == '.' || inDOTWord(r) }) == "" {
		d.at = start
		return "", d.expected("DOT", what)
	}
	// Graphviz would cut db-1 or 10.0.0.1 into two nodes, which nobody means.
	word := d.text[start:d.at]
	hyphenated := d.sees("-") && !d.sees("--") && !d.sees("->")
	if hyphenated || strings.ContainsAny(word, ".-") && !isNumber(word) {
		d.while(func(r rune) bool { return r == '.' || r == '-' || inDOTWord(r) })
		return "", faultAt(start, "DOT reads %s as more than one name; put it in quotes", quote(d.text[start:d.at]))
	}
	return word, nil
}

// quoted reads strings joined by "+".
func (d *dotScanner) quoted() (string, error) {
	var out strings.Builder
	for {
		start := d.at
		if !d.symbol(`"`) {
			return "", d.expected("DOT", `a string after "+"`)
		}
		for !d.take(`"`) {
			switch {
			case d.done():
				return "", faultAt(start, "damaged DOT: this string lacks its closing quote")
			case d.take(`\"`):
				out.WriteByte('"')
			case d.take(`\\`):
				out.WriteString(`\\`)
			case !d.take("\\\n"):
				out.WriteByte(d.text[d.at])
				d.at++
			}
		}
		ahead := *d
		if !ahead.symbol("+") {
			return out.String(), nil
		}
		*d = ahead
	}
}

// markup reads an HTML string, as it stands.
func (d *dotScanner) markup() (string, error) {
	start, open := d.at, 0
	for ; !d.done(); d.at++ {
		switch d.text[d.at] {
		case '<':
			open++
		case '>':
			if open--; open == 0 {
				d.at++
				return d.text[start+1 : d.at-1], nil
			}
		}
	}
	return "", faultAt(start, `damaged DOT: this "<" lacks its ">"`)
}
