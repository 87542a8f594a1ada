package graphfile

import (
	"cmp"
	"html"
	"regexp"
	"strings"
	"sync"
	"unicode"
)

// gml reads the Graph Modelling Language: lists of keys, each with a number, a
// string or a list in brackets as its value.
type gml struct {
	scanner
	depth int
}

// gmlPair is a key and its value. The items of a list are still to be read.
type gmlPair struct {
	at         int
	key, value string
	spelling   string // the key before it was put in lower case
	isList     bool
}

// looksLikeGML allows for the keys, such as Creator, that may precede the graph.
func looksLikeGML(text string) bool {
	g := gml{scanner: scanner{text: text}}
	for range 20 {
		pair, err := g.pair()
		if err != nil || pair.isList {
			return err == nil && pair.key == "graph"
		}
	}
	return false
}

func readGML(b *builder) error {
	g, graphs := gml{scanner: scanner{text: b.text}}, 0
	err := g.list(func(pair gmlPair) error {
		if pair.key == "node" || pair.key == "edge" {
			return faultAt(pair.at, "damaged GML: this %s is outside the graph; look for a \"]\" too many above", pair.key)
		}
		if pair.key != "graph" || !pair.isList {
			return g.skip(pair)
		}
		if graphs++; graphs > 1 {
			return secondGraph(pair.at)
		}
		return g.list(func(pair gmlPair) error { return g.graphItem(b, pair) })
	})
	if err != nil {
		return err
	}
	if graphs == 0 {
		return faultAt(0, "GML needs a \"graph [ ... ]\", and there is none; if this is an edge list, name it .txt")
	}
	return b.linkPending()
}

func (g *gml) graphItem(b *builder, item gmlPair) error {
	switch item.key {
	case "node":
		return g.node(b, item)
	case "edge":
		ends, err := g.values(item, g.skip, "source", "target")
		if err != nil {
			return err
		}
		return b.linkLater(item.at, ends[0], ends[1])
	case "directed":
		b.directed = item.value == "1"
	}
	return g.skip(item)
}

func (g *gml) node(b *builder, item gmlPair) error {
	// The ID may come last, but the node's number is known already.
	u := len(b.graph.Nodes)
	values, err := g.values(item, func(pair gmlPair) error {
		if pair.key == "tags" && pair.isList {
			return g.list(func(tag gmlPair) error {
				return cmp.Or(b.tag(tag.at, u, tag.spelling, unescapeEntities(tag.value)), g.skip(tag))
			})
		}
		if !pair.isList && b.wants(pair.spelling) {
			return b.attribute(pair.at, u, pair.spelling, unescapeEntities(pair.value))
		}
		return g.skip(pair)
	}, "id", "label", "name")
	if err != nil {
		return err
	}
	if _, err := b.declare(item.at, values[0]); err != nil {
		return err
	}
	return b.label(item.at, u, cmp.Or(values[1:]...))
}

// values reads a node's or an edge's list, and returns the values of some keys.
// Every pair goes on to visit, which must read or skip it.
func (g *gml) values(item gmlPair, visit func(gmlPair) error, keys ...string) ([]string, error) {
	if !item.isList {
		return nil, faultAt(item.at, "damaged GML: expected \"[\" after %s", item.key)
	}
	values, count := make([]string, len(keys)), 0
	return values, g.list(func(pair gmlPair) error {
		if count++; count > maxAttributes {
			return tooManyAttributes(pair.at)
		}
		if pair.isList && (pair.key == "node" || pair.key == "edge") {
			return faultAt(item.at, "damaged GML: this %s lacks its \"]\"", item.key)
		}
		for i, key := range keys {
			if pair.key != key {
				continue
			}
			if values[i] != "" && key != "label" && key != "name" {
				return faultAt(pair.at, "this %s has a second %s; keep one", item.key, key)
			}
			values[i] = cmp.Or(values[i], unescapeEntities(pair.value))
		}
		return visit(pair)
	})
}

// list hands each pair of the current list to visit, which must read or skip it.
func (g *gml) list(visit func(gmlPair) error) error {
	if g.depth++; g.depth > maxNesting {
		return tooDeep(g.at)
	}
	for {
		g.skipBlank()
		if g.depth == 1 && g.done() || g.depth > 1 && g.take("]") {
			g.depth--
			return nil
		}
		pair, err := g.pair()
		if err == nil {
			err = visit(pair)
		}
		if err != nil {
			return err
		}
	}
}

func (g *gml) skip(pair gmlPair) error {
	if !pair.isList {
		return nil
	}
	return g.list(g.skip)
}

func (g *gml) pair() (gmlPair, error) {
	g.skipBlank()
	pair := gmlPair{at: g.at}
	pair.spelling = g.while(inGMLWord)
	if pair.key = strings.ToLower(pair.spelling); pair.key == "" || unicode.IsDigit(rune(pair.key[0])) {
		g.at = pair.at
		return pair, g.expected("GML", "a key or the \"]\" that closes a list")
	}

	g.skipBlank()
	switch start := g.at; {
	case g.take("["):
		pair.isList = true
	case g.take(`"`):
		var closed bool
		pair.value, closed = g.through(`"`)
		// A lost quote would pair up with the one that opens the next string.
		if !closed || strings.Contains(pair.value, "\n") && g.while(inGMLWord) != "" {
			return pair, faultAt(start, "damaged GML: this string lacks its closing quote")
		}
	default:
		if pair.value = g.while(inGMLWord); pair.value == "" {
			return pair, g.expected("GML", "a value for "+quote(pair.key))
		}
	}
	return pair, nil
}

func inGMLWord(r rune) bool {
	return !unicode.IsSpace(r) && r != '[' && r != ']' && r != '"' && r != '#'
}

var entity = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`&#?\w+;`) })

// unescapeEntities insists on the semicolon, which HTML does not: "R&notes" is
// a name.
func unescapeEntities(text string) string {
	if !strings.Contains(text, "&") {
		return text
	}
	return entity().ReplaceAllStringFunc(text, html.UnescapeString)
}
