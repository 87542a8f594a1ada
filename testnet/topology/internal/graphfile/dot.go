package graphfile

import (
	"slices"
	"strings"
)

// dot reads Graphviz's language. Gonum's parser is not used since it has no
// limit on nesting, and its tables would weigh on every daemon.
type dot struct {
	dotScanner
	b     *builder
	depth int
	// A subgraph may be opened again, and then has the nodes of both bodies.
	subgraphs map[string][]int
	mentions  int
}

const maxMentions = 4 * MaxEdges

func looksLikeDOT(text string) bool {
	d := dot{dotScanner: dotScanner{scanner{text: text}}, b: newBuilder()}
	return d.heading() == nil
}

func readDOT(b *builder) error {
	d := dot{dotScanner: dotScanner{scanner{text: b.text}}, b: b, subgraphs: map[string][]int{}}
	if err := d.heading(); err != nil {
		return err
	}
	if _, err := d.body(); err != nil {
		return err
	}
	d.symbol(";")
	if d.skipComments(); d.done() {
		return nil
	}
	if looksLikeDOT(d.rest()) {
		return secondGraph(d.at)
	}
	return d.expected("DOT", "nothing after the graph's closing \"}\"")
}

func (d *dot) heading() error {
	d.keyword("strict")
	if d.b.directed = d.keyword("digraph"); !d.b.directed && !d.keyword("graph") {
		return d.expected("DOT", `"graph" or "digraph"`)
	}
	_, err := d.nameAndBrace()
	return err
}

func (d *dot) nameAndBrace() (name string, err error) {
	if d.symbol("{") {
		return "", nil
	}
	if name, err = d.id(`a name or "{"`); err == nil && !d.symbol("{") {
		err = d.expected("DOT", `"{"`)
	}
	return name, err
}

// body reads statements up to a closing brace, and returns the nodes in them.
func (d *dot) body() (members []int, err error) {
	if d.depth++; d.depth > maxNesting {
		return nil, tooDeep(d.at)
	}
	for !d.symbol("}") {
		if d.symbol(";") {
			continue
		}
		nodes, err := d.statement()
		if err != nil {
			return nil, err
		}
		if d.depth > 1 {
			members = append(members, nodes...)
		}
	}
	d.depth--
	return members, nil
}

func (d *dot) statement() ([]int, error) {
	if d.keyword("graph") || d.keyword("node") || d.keyword("edge") {
		if d.skipComments(); !d.sees("[") {
			return nil, d.expected("DOT", `"[" after a keyword (put a node of that name in quotes)`)
		}
		_, err := d.attributes()
		return nil, err
	}
	if ahead := d.dotScanner; !ahead.symbol("{") {
		if _, err := ahead.id(""); err == nil && ahead.symbol("=") {
			d.dotScanner = ahead
			_, err := d.id("a value")
			return nil, err
		}
	}

	from, isSubgraph, err := d.endpoint()
	if err != nil {
		return nil, err
	}
	members, isEdge := from, false
	for d.symbol("--") || d.symbol("->") {
		to, _, err := d.endpoint()
		if err != nil {
			return nil, err
		}
		if err := d.linkAll(from, to); err != nil {
			return nil, err
		}
		from, members, isEdge = to, append(members, to...), true
	}

	attributes, err := d.attributes()
	if err != nil || isEdge || isSubgraph {
		return members, err
	}
	for _, u := range members {
		for _, a := range attributes {
			if err := d.apply(u, a[0], a[1]); err != nil {
				return nil, err
			}
		}
	}
	return members, nil
}

func (d *dot) apply(u int, name, value string) error {
	if name == "label" {
		return d.b.label(d.at, u, unescapeEntities(expandLabel(value, d.b.graph.Nodes[u].ID)))
	}
	if err := d.count(1); err != nil {
		return err
	}
	return d.b.attribute(d.at, u, name, value)
}

// count bounds the work and memory that lists of nodes take. They can name one
// node any number of times, and a subgraph hands its nodes to all that surround it.
func (d *dot) count(nodes int) error {
	if d.mentions += nodes; d.mentions > maxMentions {
		return faultAt(d.at, "statements and subgraphs name nodes more than %d times, which is the limit", maxMentions)
	}
	return nil
}

// plainText undoes the escapes with which a text is kept from being expanded.
func plainText(text string) string { return unescapeEntities(strings.ReplaceAll(text, `\\`, `\`)) }

func (d *dot) linkAll(from, to []int) error {
	if int64(len(from))*int64(len(to)) > MaxEdges {
		return tooManyEdges(d.at)
	}
	for _, u := range from {
		for _, v := range to {
			if err := d.b.link(d.at, u, v); err != nil {
				return err
			}
		}
	}
	return nil
}

// endpoint reads a subgraph, or nodes with commas between them.
func (d *dot) endpoint() (nodes []int, isSubgraph bool, err error) {
	if d.keyword("subgraph") || d.sees("{") {
		nodes, err = d.subgraph()
		return nodes, true, err
	}
	for more := true; more; more = d.symbol(",") {
		id, err := d.id(`a node or "}"`)
		if err != nil {
			return nil, false, err
		}
		u, err := d.b.mention(d.at, id)
		for err == nil && d.symbol(":") {
			_, err = d.id("a port")
		}
		if err != nil {
			return nil, false, err
		}
		if nodes = append(nodes, u); len(nodes) > MaxNodes {
			return nil, false, faultAt(d.at, "a list of more than %d nodes, which is the limit", MaxNodes)
		}
	}
	return nodes, false, d.count(len(nodes))
}

func (d *dot) subgraph() ([]int, error) {
	name, err := d.nameAndBrace()
	if err != nil {
		return nil, err
	}
	nodes, err := d.body()
	if err != nil {
		return nil, err
	}
	nodes = append(nodes, d.subgraphs[name]...)
	if err := d.count(len(nodes)); err != nil {
		return nil, err
	}
	if len(d.subgraphs) == MaxNodes {
		return nil, faultAt(d.at, "more than %d subgraphs, which is the limit", MaxNodes)
	}
	slices.Sort(nodes)
	nodes = slices.Clip(slices.Compact(nodes))
	if name != "" {
		d.subgraphs[name] = nodes
	}
	return nodes, nil
}

// attributes reads any lists in brackets, and returns the names and values of
// those that matter for a node.
func (d *dot) attributes() (kept [][2]string, err error) {
	count := 0
	for d.symbol("[") {
		for !d.symbol("]") {
			if count++; count > maxAttributes {
				return nil, tooManyAttributes(d.at)
			}
			key, err := d.id(`an attribute or "]"`)
			if err != nil {
				return nil, err
			}
			if !d.symbol("=") {
				return nil, d.expected("DOT", `"=" after `+quote(key))
			}
			value, err := d.id("a value")
			if err != nil {
				return nil, err
			}
			if key = plainText(key); key == "label" {
				kept = append(kept, [2]string{key, value})
			} else if d.b.wants(key) {
				kept = append(kept, [2]string{key, plainText(value)})
			}
			if !d.symbol(",") {
				d.symbol(";")
			}
		}
	}
	return kept, nil
}

// expandLabel applies the escapes that Graphviz knows in labels only. The node's
// ID is put in once, so that a short label cannot grow huge.
func expandLabel(label, id string) string {
	if !strings.Contains(label, `\`) {
		return label
	}
	if strings.Count(label, `\N`) > 1 {
		id = `\N`
	}
	return strings.NewReplacer(`\\`, `\`, `\N`, id, `\n`, "\n", `\l`, "\n", `\r`, "\n").Replace(label)
}
