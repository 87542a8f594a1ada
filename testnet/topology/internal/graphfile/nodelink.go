package graphfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// nodeLink reads the JSON of NetworkX, of D3, of "healnode graph" and of
// "healnode topology --json". It walks the tokens, since unmarshalling forgets
// lines and repeated keys.
type nodeLink struct {
	*builder
	decoder *json.Decoder
	// D3 and early NetworkX give an edge's ends as positions among the nodes.
	endsAreNumbers bool
}

func readNodeLink(b *builder) error {
	text, err := strictJSON(b.text)
	if err != nil {
		return err
	}
	b.text = text
	n := nodeLink{b, json.NewDecoder(strings.NewReader(text)), true}
	var hasNodes, hasEdges bool
	err = n.object(`an object with "nodes" and "links"`, func(at int, key string) error {
		switch key {
		case "nodes":
			hasNodes = true
			return n.array(n.node)
		case "links", "edges":
			if hasEdges {
				return faultAt(at, `there are both "links" and "edges"; keep one`)
			}
			hasEdges = true
			return n.array(n.edge)
		case "dead_edges":
			if n.text[n.next()] == '[' {
				return n.array(n.edge)
			}
		}
		value, err := n.value()
		b.directed = b.directed || key == "directed" && string(value) == "true"
		return err
	})
	if err != nil {
		return err
	}
	if !hasNodes || !hasEdges {
		return faultAt(0, `node-link JSON needs "nodes", and "links" or "edges", at its top level`)
	}
	n.resolvePositions()
	return b.linkPending()
}

// strictJSON finds faults of syntax and nesting, so that the walk meets none. It
// makes null of the NaN and Infinity that Python writes for unknown weights.
func strictJSON(text string) (string, error) {
	out := make([]byte, 0, len(text))
	depth, inString := 0, false
	for s := (scanner{text: text}); !s.done(); {
		start := s.at
		switch c := text[start]; {
		case c == '"':
			inString = !inString
		case inString:
			if c == '\\' && start+1 < len(text) {
				s.at++
			}
		case c == '[' || c == '{':
			if depth++; depth > maxNesting {
				return "", tooDeep(start)
			}
		case c == ']' || c == '}':
			depth--
		case s.take("NaN") || s.take("Infinity") || s.take("-Infinity"):
			out = append(out, "null"...)
			continue
		}
		s.at++
		out = append(out, text[start:s.at]...)
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(out, &struct{}{})); ok {
		return "", fmt.Errorf("line %d: damaged JSON: %w", lineAt(string(out), max(0, int(syntax.Offset)-1)), syntax)
	}
	return string(out), nil
}

func (n *nodeLink) node(at int) error {
	fields := map[string]json.RawMessage{}
	var err error
	if n.text[at] == '{' {
		fields, err = n.fields("a node")
	} else {
		fields["id"], err = n.value()
	}
	if err != nil {
		return err
	}
	id := jsonText(fields["id"])
	if fields["id"] == nil {
		id = cmp.Or(jsonText(fields["key"]), jsonText(fields["name"]), strconv.Itoa(len(n.graph.Nodes)))
	}
	u, err := n.declare(at, id)
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		if err := n.field(at, u, name, fields[name]); err != nil {
			return err
		}
	}
	return n.label(at, u, cmp.Or(jsonText(fields["label"]), jsonText(fields["name"])))
}

// field takes one of a node's fields. Those named tags and addrs may be something
// else in another program's file, and are then passed over.
func (n *nodeLink) field(at, u int, name string, value json.RawMessage) error {
	inner := func() *nodeLink {
		return &nodeLink{builder: &builder{text: string(value)}, decoder: json.NewDecoder(bytes.NewReader(value))}
	}
	var err error
	switch {
	case name == "tags" && value[0] == '{':
		tags := inner()
		err = tags.object("tags", func(_ int, key string) error {
			text, err := tags.value()
			return cmp.Or(err, n.tag(at, u, key, jsonText(text)))
		})
	case name == "addrs" && value[0] == '[':
		addrs := inner()
		err = addrs.values(func(addr json.RawMessage) error { return n.address(at, u, jsonText(addr)) })
	case n.wants(name):
		err = n.attribute(at, u, name, jsonText(value))
	}
	if err != nil {
		return faultAt(at, "%v", err) // an inner fault's offset is not the file's
	}
	return nil
}

func (n *nodeLink) edge(at int) error {
	var ends []json.RawMessage
	if n.text[at] == '[' {
		if err := n.values(func(end json.RawMessage) error { ends = append(ends, end); return nil }); err != nil {
			return err
		}
	} else {
		fields, err := n.fields(`an edge with "source" and "target"`)
		if err != nil {
			return err
		}
		switch {
		case fields["source"] != nil || fields["target"] != nil:
			ends = append(ends, fields["source"], fields["target"])
		case fields["ends"] != nil:
			if len(fields["ends"]) > maxValueBytes || json.Unmarshal(fields["ends"], &ends) != nil || len(ends) > 2 {
				ends = nil
			}
		default:
			ends = append(ends, fields["from"], fields["to"])
		}
	}
	if len(ends) < 2 {
		return faultAt(at, "an edge needs two ends")
	}
	n.endsAreNumbers = n.endsAreNumbers && isInteger(string(ends[0])) && isInteger(string(ends[1]))
	return n.linkLater(at, jsonText(ends[0]), jsonText(ends[1]))
}

// resolvePositions takes numbers as positions only if no ID is a number, so that
// an edge to a missing node is never bent to another.
func (n *nodeLink) resolvePositions() {
	if !n.endsAreNumbers {
		return
	}
	for _, node := range n.graph.Nodes {
		if isInteger(node.ID) {
			return
		}
	}
	for i, edge := range n.pending {
		for side, end := range edge.ends {
			if u, err := strconv.Atoi(end); err == nil && u >= 0 && u < len(n.graph.Nodes) {
				n.pending[i].ends[side] = n.graph.Nodes[u].ID
			}
		}
	}
	if len(n.pending) > 0 {
		n.note("the ends of edges are numbers and the IDs are not, so they were read as positions among the nodes, from 0")
	}
}

// maxValueBytes is the longest array or object that is searched for IDs.
const maxValueBytes = 1 << 20

// jsonText returns a value as an ID or a label, or "" if it can be neither.
func jsonText(value json.RawMessage) string {
	var text string
	if len(value) == 0 || json.Unmarshal(value, &text) == nil {
		return text
	}
	if len(value) > maxValueBytes {
		return string(value)
	}
	// D3 replaces an edge's ends with the nodes themselves.
	var node struct{ ID json.RawMessage }
	if json.Unmarshal(value, &node) == nil {
		return jsonText(node.ID)
	}
	// A number keeps its digits, and NetworkX writes tuples as arrays.
	var compact bytes.Buffer
	if json.Compact(&compact, value) != nil {
		return ""
	}
	if whole := strings.TrimSuffix(compact.String(), ".0"); isInteger(whole) {
		return whole
	}
	return compact.String()
}

// next returns the offset of the next key or value.
func (n *nodeLink) next() int {
	return len(n.text) - len(strings.TrimLeft(n.text[n.decoder.InputOffset():], " \t\n,:"))
}

func (n *nodeLink) value() (value json.RawMessage, err error) {
	err = n.decoder.Decode(&value)
	return value, err
}

func (n *nodeLink) fields(what string) (map[string]json.RawMessage, error) {
	fields := map[string]json.RawMessage{}
	return fields, n.object(what, func(_ int, key string) (err error) {
		fields[key], err = n.value()
		return err
	})
}

// object calls visit before each member's value, which visit must read.
func (n *nodeLink) object(what string, visit func(at int, key string) error) error {
	seen := map[string]bool{}
	return n.within('{', what, func(at int) error {
		token, err := n.decoder.Token()
		if err != nil {
			return err
		}
		key, _ := token.(string)
		if seen[key] {
			return faultAt(at, "the key %s is given twice; keep one", quote(key))
		}
		if seen[key] = true; len(seen) > maxAttributes {
			return tooManyAttributes(at)
		}
		return visit(at, key)
	})
}

func (n *nodeLink) array(visit func(at int) error) error {
	return n.within('[', "an array", visit)
}

// values reads a short array.
func (n *nodeLink) values(visit func(json.RawMessage) error) error {
	count := 0
	return n.array(func(at int) error {
		if count++; count > maxAttributes {
			return tooManyAttributes(at)
		}
		value, err := n.value()
		if err != nil {
			return err
		}
		return visit(value)
	})
}

func (n *nodeLink) within(open json.Delim, what string, visit func(at int) error) error {
	start := scanner{n.text, n.next()}
	if token, err := n.decoder.Token(); err != nil || token != open {
		return start.expected("node-link JSON", what)
	}
	for n.decoder.More() {
		if err := visit(n.next()); err != nil {
			return err
		}
	}
	_, err := n.decoder.Token()
	return err
}
