// Package graphfile reads graphs from files as people have them. It refuses
// what is damaged or ambiguous, naming the line, and notes what it assumed.
package graphfile

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"
)

// The limits, far above any network that can be simulated.
const (
	MaxNodes = 1_000_000
	MaxEdges = 5_000_000 // as listed, with loops and repeats

	maxBytes   = 128 << 20 // before and after gunzip
	maxNesting = 100
	maxIDBytes = 4096
	maxColumns = 1000
	// maxAttributes bounds those of one node, edge or XML element, and GraphML's keys.
	maxAttributes = 10_000
)

// Node is a node under the file's own ID.
type Node struct{ ID, Label string }

// Graph is what a file holds, less direction, loops and repeated edges.
type Graph struct {
	Nodes []Node
	Edges [][2]int
	Notes []string
	// Tags, Addrs and Dead are by node number, for the nodes that have any.
	Tags  map[int]map[string]string
	Addrs map[int][]string
	Dead  map[int]bool
}

// Options are what the user says about a file.
type Options struct {
	// Columns, unless empty, are those of an edge list's two ends: each a name in
	// the header, or a number from 1.
	Columns [2]string
	// TagAttributes are attributes of nodes to read as tags.
	TagAttributes []string
}

func (o Options) choseColumns() bool { return o.Columns != [2]string{} }

// Read reads a graph in any of the formats. The file's name matters only where
// its content does not tell the format.
func Read(r io.Reader, name string) (*Graph, error) { return Options{}.Read(r, name) }

// Read is the function Read with these options.
func (o Options) Read(r io.Reader, name string) (*Graph, error) {
	if o.choseColumns() {
		if err := checkChosen(o.Columns); err != nil {
			return nil, err
		}
	}
	data, err := readBytes(r)
	if err != nil {
		return nil, err
	}
	b := newBuilder()
	b.options, b.extension = o, filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz"))
	if err := b.decode(data); err != nil {
		return nil, err
	}
	read := chooseDocument(b.text, b.extension)
	switch {
	case read == nil:
		read = readEdgeList
	case o.choseColumns():
		return nil, errors.New("it is no edge list, and has no columns; leave out --columns")
	}
	if err := read(b); err != nil {
		if fault, ok := errors.AsType[*fault](err); ok {
			return nil, fmt.Errorf("line %d: %w", lineAt(b.text, fault.at), err)
		}
		return nil, err
	}
	return b.finish()
}

// chooseDocument returns the reader of any format but an edge list, or nil.
func chooseDocument(text, extension string) func(*builder) error {
	start := strings.TrimSpace(text)
	switch {
	case regexp.MustCompile(`^<([?!]|(\w+:)?graphml|gexf|html|svg)`).MatchString(start):
		return readGraphML
	case regexp.MustCompile(`^(\{\s*["'}]|\[\s*([{\]]|\[[^A-Za-z]))`).MatchString(start):
		return readNodeLink
	case looksLikeGML(text):
		return readGML
	case looksLikeDOT(text):
		return readDOT
	}
	switch extension {
	case ".graphml", ".xml":
		return readGraphML
	case ".json":
		return readNodeLink
	case ".gml":
		return readGML
	case ".dot", ".gv":
		return readDOT
	}
	return nil
}

// fault is an error at a byte offset of the text. Readers pass offsets around,
// and lines are counted only for the one fault that is reported.
type fault struct {
	at    int
	cause string
}

func (f *fault) Error() string { return f.cause }

func faultAt(at int, format string, args ...any) error {
	return &fault{at, fmt.Sprintf(format, args...)}
}

func tooDeep(at int) error {
	return faultAt(at, "nested more than %d deep, which is the limit", maxNesting)
}

func secondGraph(at int) error {
	return faultAt(at, "a second graph begins; keep one graph in a file")
}

func lineAt(text string, at int) int {
	return 1 + strings.Count(text[:min(at, len(text))], "\n")
}

// quote makes a piece of the file fit to appear in a message.
func quote(text string) string {
	const most = 60
	if short := fmt.Sprintf("%.*s", most, text); short != text {
		return fmt.Sprintf("%q...", short)
	}
	return fmt.Sprintf("%q", text)
}
