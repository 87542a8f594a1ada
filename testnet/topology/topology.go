// Package topology reads base graphs from files, and generates them.
package topology

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/healnode/healnode/testnet/topology/internal/graphfile"
)

// Node is a node of a topology. IDs are unique. Labels are for people and may
// repeat; a node that was given none has its ID as its label.
type Node struct {
	ID    string `json:"id"`
	Label string `json:"label"`
}

// Graph is an undirected graph of at least one node, without loops or repeated
// edges.
type Graph struct {
	Nodes []Node
	// Edges index Nodes.
	Edges [][2]int
	// Notes say what was dropped or assumed in reading, for standard error.
	Notes []string
	// Tags and Addrs are by index in Nodes, for the nodes that the file gives any.
	Tags  map[int]map[string]string
	Addrs map[int][]string
	// Dead marks the nodes that were dead when "healnode graph" wrote the file.
	Dead map[int]bool
}

// Options say how to read a file.
type Options struct {
	// Columns, unless empty, are those of an edge list's two ends: each a name in
	// the header, or a number from 1.
	Columns [2]string
	// TagAttributes are attributes of nodes to read as tags, beside those that the
	// file marks as tags.
	TagAttributes []string
}

// Load generates the graph that spec describes, or else reads the file of that
// name, which may be GraphML, GML, DOT, node-link JSON or an edge list, gzipped
// or not. The generators number their nodes "0", "1", and so on, and N is always
// the number of nodes:
//
//	ba:N:M            Barabási–Albert, M edges from each new node
//	star:N            the centre "0" and N−1 leaves
//	ring:N
//	grid:WxH          row by row
//	tree:ARITY:DEPTH  level by level from the root "0", which is at depth 0
//	regular:N:D       random, every node of degree D
//
// The same seed gives the same graph.
func Load(spec string, seed uint64) (*Graph, error) { return Options{}.Load(spec, seed) }

// Load is the function Load with these options.
func (o Options) Load(spec string, seed uint64) (*Graph, error) {
	for _, g := range generators {
		if name, _, _ := strings.Cut(g.form, ":"); strings.HasPrefix(spec, name+":") {
			graph, err := g.generate(spec, seed)
			if err != nil {
				return nil, fmt.Errorf("cannot generate %s: %w", spec, err)
			}
			return graph, nil
		}
	}

	graph, err := o.read(spec)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("cannot read topology %q: %w; name a file, or one of %s", spec, err, generatorForms())
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read topology %s: %w", spec, err)
	}
	return graph, nil
}

func (o Options) read(path string) (*Graph, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err) // the caller names the path
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return nil, errors.New("it is a directory; name a file in it")
	}

	parsed, err := graphfile.Options(o).Read(file, path)
	if err != nil {
		return nil, err
	}
	graph := &Graph{
		Nodes: make([]Node, len(parsed.Nodes)), Edges: parsed.Edges, Notes: parsed.Notes,
		Tags: parsed.Tags, Addrs: parsed.Addrs, Dead: parsed.Dead,
	}
	for i, node := range parsed.Nodes {
		graph.Nodes[i] = Node(node)
	}
	return graph, nil
}
