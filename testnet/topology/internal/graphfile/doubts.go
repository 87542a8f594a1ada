package graphfile

import (
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// ownUp notes what was assumed about the first rows.
func (l *layout) ownUp(b *builder) error {
	skipped := l.preamble
	if l.named {
		skipped = skipped[:len(skipped)-1]
	}
	for _, r := range skipped {
		for _, id := range l.ends(r) {
			if _, isNode := b.numbers[id]; isNode && !l.named {
				return faultAt(r.at, "%s could be a header or an edge; put a header such as source,target at the top", quote(r.text))
			}
		}
		b.note("line %d, %s, was skipped as a title or header", lineAt(b.text, r.at), quote(r.text))
	}
	if l.guessed {
		ends := l.ends(l.header())
		b.note("line %d was read as a header, with %s and %s as the ends; --columns chooses others", lineAt(b.text, l.header().at), quote(ends[0]), quote(ends[1]))
	}
	if l.named {
		return nil
	}

	first := l.body[0]
	if len(first.cells) > l.columns[1]+1 && !b.options.choseColumns() {
		b.note("no header names the columns, so the first two were read as an edge's ends and the others ignored")
	}
	// Nodes 0 and 1 are the first row's.
	apart := len(b.graph.Edges) > 2 && !slices.ContainsFunc(b.graph.Edges[1:], func(e [2]int) bool { return min(e[0], e[1]) < 2 })
	if !apart || b.graph.Edges[0] != [2]int{0, 1} {
		return nil
	}
	// Words above numbered names, or numbers above names, as pandas heads its columns.
	firstKind, nodes := kindOf(b.graph.Nodes[0].ID), b.graph.Nodes
	isAlike := func(node Node) bool { return kindOf(node.ID) == firstKind }
	if len(l.preamble) == 0 && (firstKind == words || firstKind == integers) && isAlike(nodes[1]) && !slices.ContainsFunc(nodes[2:], isAlike) {
		return faultAt(first.at, "%s could be a header or an edge; begin it with # if it is a header, and else put source,target above it", quote(first.text))
	}
	if !l.hasIntegerEnds(first) {
		b.note("line %d, %s, was read as an edge; if it is a header, begin it with #", lineAt(b.text, first.at), quote(first.text))
	}
	return nil
}

// noteStrays points out nodes that may be slips. An edge list declares no nodes,
// so a misspelt end cannot be refused: it makes a new one.
func noteStrays(b *builder) {
	nodes := b.graph.Nodes
	spellings := map[string]string{}
	var names []string
	for _, node := range nodes {
		if !isInteger(node.ID) {
			names = append(names, node.ID)
		}
	}
	if len(names) == 0 {
		return
	}
	for _, node := range nodes {
		key := strings.Join(strings.Fields(strings.ToLower(norm.NFKC.String(node.ID))), " ")
		key = strings.TrimSuffix(key, ".")
		if number, err := strconv.ParseFloat(key, 64); err == nil && !isInteger(key) {
			key = strconv.FormatFloat(number, 'f', -1, 64)
		}
		if other, alike := spellings[key]; alike {
			b.note("%s and %s were read as two nodes; if they are one, spell them alike", quote(other), quote(node.ID))
			return
		}
		spellings[key] = node.ID
	}
	if 4*len(names) < len(nodes) {
		b.note("%s was read as a node, though most nodes are numbers", quote(names[0]))
	}
}

// noteCommentedEdge points out a comment like "#general,b" among the edges, since
// CSV writers do not quote a name for its first character.
func (l *layout) noteCommentedEdge(b *builder) {
	if l.sep == blanks {
		return
	}
	s := scanner{b.text, l.body[0].at}
	if l.named {
		s.at = l.header().at
	}
	for !s.done() {
		at := s.at
		line, _ := s.through("\n")
		if strings.IndexAny(line, "#%") == 0 && strings.ContainsRune(line, rune(l.sep)) && line[1] != ' ' && !holdsRow(line) {
			b.note("line %d, %s, was skipped as a comment; if it is an edge, put its first name in quotes", lineAt(b.text, at), quote(line))
			return
		}
	}
}
