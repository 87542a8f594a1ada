package graphfile

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
)

// builder collects what a reader finds in text. It is the one place that
// enforces the limits, and that drops what an undirected simple graph lacks.
type builder struct {
	text      string
	options   Options
	extension string // of the file's name, in lower case and without ".gz"

	graph   Graph
	numbers map[string]int
	linked  map[[2]int32]struct{}
	pending []pendingEdge

	directed       bool
	loops, repeats int
	kept           int // bytes of labels, tags and addresses
}

// pendingEdge names nodes that may be declared further down.
type pendingEdge struct {
	at   int
	ends [2]string
}

func newBuilder() *builder {
	return &builder{
		graph:   Graph{Tags: map[int]map[string]string{}, Addrs: map[int][]string{}, Dead: map[int]bool{}},
		numbers: map[string]int{}, linked: map[[2]int32]struct{}{},
	}
}

func (b *builder) note(format string, args ...any) {
	b.graph.Notes = append(b.graph.Notes, fmt.Sprintf(format, args...))
}

// mention returns a node's number, adding the node if it is new.
func (b *builder) mention(at int, id string) (int, error) {
	if u, known := b.numbers[id]; known {
		return u, nil
	}
	switch {
	case id == "":
		return 0, faultAt(at, "a node has no ID; give it one")
	case len(id) > maxIDBytes:
		return 0, faultAt(at, "the ID %s is over the limit of %d bytes", quote(id), maxIDBytes)
	case len(b.graph.Nodes) == MaxNodes:
		return 0, faultAt(at, "more than %d nodes, which is the limit", MaxNodes)
	}
	id = strings.Clone(id) // or the graph would keep the whole text alive
	b.numbers[id] = len(b.graph.Nodes)
	b.graph.Nodes = append(b.graph.Nodes, Node{id, id})
	return len(b.graph.Nodes) - 1, nil
}

// declare adds a node in a format that lists each node once.
func (b *builder) declare(at int, id string) (int, error) {
	if _, known := b.numbers[id]; known {
		return 0, faultAt(at, "a second node has the ID %s; give each node its own", quote(id))
	}
	return b.mention(at, id)
}

func (b *builder) label(at, u int, label string) error {
	node := &b.graph.Nodes[u]
	node.Label = cmp.Or(strings.Clone(strings.TrimSpace(label)), node.ID)
	return b.keep(at, len(label))
}

func (b *builder) link(at, u, v int) error {
	if len(b.graph.Edges)+b.loops+b.repeats == MaxEdges {
		return tooManyEdges(at)
	}
	key := [2]int32{int32(min(u, v)), int32(max(u, v))}
	if _, repeated := b.linked[key]; repeated {
		b.repeats++
	} else if u == v {
		b.loops++
	} else {
		b.linked[key] = struct{}{}
		b.graph.Edges = append(b.graph.Edges, [2]int{u, v})
	}
	return nil
}

func tooManyEdges(at int) error {
	return faultAt(at, "more than %d edges, which is the limit", MaxEdges)
}

// linkLater holds an edge for linkPending.
func (b *builder) linkLater(at int, source, target string) error {
	switch {
	case source == "":
		return faultAt(at, "an edge has no source; give it both ends")
	case target == "":
		return faultAt(at, "an edge has no target; give it both ends")
	case len(b.pending) == MaxEdges:
		return tooManyEdges(at)
	}
	b.pending = append(b.pending, pendingEdge{at, [2]string{source, target}})
	return nil
}

// linkPending adds the edges that were held until all nodes were declared.
func (b *builder) linkPending() error {
	for _, edge := range b.pending {
		for _, id := range edge.ends {
			if _, known := b.numbers[id]; !known {
				return faultAt(edge.at, "an edge leads to %s, but no node has that ID; add the node or remove the edge", quote(id))
			}
		}
		if err := b.link(edge.at, b.numbers[edge.ends[0]], b.numbers[edge.ends[1]]); err != nil {
			return err
		}
	}
	return nil
}

func (b *builder) finish() (*Graph, error) {
	if len(b.graph.Nodes) == 0 {
		return nil, errors.New("it holds no nodes")
	}
	var dropped []string
	if b.directed {
		dropped = append(dropped, "the direction of edges")
	}
	if b.loops > 0 {
		dropped = append(dropped, counted(b.loops, "loop"))
	}
	if b.repeats > 0 {
		dropped = append(dropped, counted(b.repeats, "repeated edge"))
	}
	if len(dropped) > 0 {
		b.note("dropped %s", strings.Join(dropped, ", "))
	}
	graph := b.graph
	return &graph, nil
}

func counted(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}
