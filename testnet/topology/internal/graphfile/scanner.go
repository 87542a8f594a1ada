package graphfile

import (
	"strings"
	"unicode"
)

// scanner is a position in a text.
type scanner struct {
	text string
	at   int
}

func (s *scanner) rest() string { return s.text[s.at:] }

func (s *scanner) done() bool { return s.at == len(s.text) }

func (s *scanner) sees(prefix string) bool { return strings.HasPrefix(s.rest(), prefix) }

// take moves past prefix, if it comes next.
func (s *scanner) take(prefix string) bool {
	if !s.sees(prefix) {
		return false
	}
	s.at += len(prefix)
	return true
}

// while moves past the characters that match, and returns them.
func (s *scanner) while(match func(rune) bool) string {
	start := s.at
	s.at = len(s.text) - len(strings.TrimLeftFunc(s.rest(), match))
	return s.text[start:s.at]
}

// through moves past the next delimiter, or else to the end, and returns what
// came before it.
func (s *scanner) through(delimiter string) (before string, found bool) {
	before, after, found := strings.Cut(s.rest(), delimiter)
	s.at = len(s.text) - len(after)
	return before, found
}

// skipBlank moves past white space, and comments that begin with "#".
func (s *scanner) skipBlank() {
	for s.while(unicode.IsSpace); s.take("#"); s.while(unicode.IsSpace) {
		s.through("\n")
	}
}

// expected is the fault of finding something else here.
func (s *scanner) expected(format, what string) error {
	if s.done() {
		return faultAt(s.at, "damaged %s: expected %s, but the file is cut short", format, what)
	}
	found, _, _ := strings.Cut(s.rest(), "\n")
	return faultAt(s.at, "damaged %s: expected %s, found %s", format, what, quote(found))
}
