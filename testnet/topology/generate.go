package topology

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/healnode/healnode/testnet/topology/internal/graphfile"
)

// A generator makes a graph from one or two numbers, neither over MaxNodes.
type generator struct {
	form, example string
	build         func(a, b int, rng *rand.Rand) (*Graph, error)
}

var generators = []generator{
	{"ba:N:M", "ba:100:2", barabasiAlbert},
	{"star:N", "star:9", star},
	{"ring:N", "ring:12", ring},
	{"grid:WxH", "grid:4x3", grid},
	{"tree:ARITY:DEPTH", "tree:2:4", tree},
	{"regular:N:D", "regular:20:3", regular},
}

var errTooLarge = fmt.Errorf("the limits are %d nodes and %d edges", graphfile.MaxNodes, graphfile.MaxEdges)

func generatorForms() string {
	var forms []string
	for _, g := range generators {
		forms = append(forms, g.form)
	}
	return strings.Join(forms, ", ")
}

func (g generator) generate(spec string, seed uint64) (*Graph, error) {
	pattern := regexp.MustCompile(`[A-Z]+`).ReplaceAllLiteralString(g.form, `(\d+)`)
	match := regexp.MustCompile("^" + pattern + "$").FindStringSubmatch(spec)
	if match == nil {
		return nil, fmt.Errorf("write %s with whole numbers, as in %s", g.form, g.example)
	}
	var args [2]int
	for i, digits := range match[1:] {
		var err error
		if args[i], err = strconv.Atoi(digits); err != nil || args[i] > graphfile.MaxNodes {
			return nil, errTooLarge
		}
	}
	return g.build(args[0], args[1], rand.New(rand.NewPCG(seed, 0)))
}

// numbered returns a graph of so many nodes, with room for so many edges.
func numbered(nodes, edges int64) (*Graph, error) {
	if nodes < 1 {
		return nil, errors.New("a topology needs at least one node")
	}
	if nodes > graphfile.MaxNodes || edges > graphfile.MaxEdges {
		return nil, errTooLarge
	}
	g := &Graph{Nodes: make([]Node, nodes), Edges: make([][2]int, 0, edges)}
	for i := range g.Nodes {
		id := strconv.Itoa(i)
		g.Nodes[i] = Node{id, id}
	}
	return g, nil
}

func (g *Graph) link(u, v int) { g.Edges = append(g.Edges, [2]int{u, v}) }

// barabasiAlbert grows a star of m leaves by linking each new node to m older
// ones, chosen in proportion to their degree.
func barabasiAlbert(n, m int, rng *rand.Rand) (*Graph, error) {
	if m < 1 || m >= n {
		return nil, errors.New("give an M of at least 1 and less than N")
	}
	g, err := numbered(int64(n), int64(m)*int64(n-m))
	if err != nil {
		return nil, err
	}
	for leaf := 1; leaf <= m; leaf++ {
		g.link(0, leaf)
	}
	chosenBy := make([]int, n)
	for u := m + 1; u < n; u++ {
		// A node is an end of as many edges as its degree.
		for older := len(g.Edges); len(g.Edges) < older+m; {
			if v := g.Edges[rng.IntN(older)][rng.IntN(2)]; chosenBy[v] != u {
				chosenBy[v] = u
				g.link(v, u)
			}
		}
	}
	return g, nil
}

func star(n, _ int, _ *rand.Rand) (*Graph, error) {
	return rooted(int64(n), n)
}

func tree(arity, depth int, _ *rand.Rand) (*Graph, error) {
	if arity < 1 {
		return nil, errors.New("give an ARITY of at least 1")
	}
	n := int64(1)
	for ; depth > 0 && n <= graphfile.MaxNodes; depth-- {
		n = n*int64(arity) + 1
	}
	return rooted(n, arity)
}

// rooted returns a tree of n nodes in heap order.
func rooted(n int64, arity int) (*Graph, error) {
	g, err := numbered(n, n-1)
	if err != nil {
		return nil, err
	}
	for u := 1; u < len(g.Nodes); u++ {
		g.link((u-1)/arity, u)
	}
	return g, nil
}

func ring(n, _ int, _ *rand.Rand) (*Graph, error) {
	if n < 3 {
		return nil, errors.New("a ring needs at least 3 nodes")
	}
	return circulant(n, 2)
}

func grid(width, height int, _ *rand.Rand) (*Graph, error) {
	n := int64(width) * int64(height)
	g, err := numbered(n, 2*n)
	if err != nil {
		return nil, err
	}
	for u := range g.Nodes {
		if (u+1)%width != 0 {
			g.link(u, u+1)
		}
		if u+width < len(g.Nodes) {
			g.link(u, u+width)
		}
	}
	return g, nil
}

// circulant links each node of a ring to its d/2 nearest on either side and, if
// d is odd, to the one opposite.
func circulant(n, d int) (*Graph, error) {
	g, err := numbered(int64(n), int64(n)*int64(d)/2)
	if err != nil {
		return nil, err
	}
	for u := range n {
		for step := 1; step <= d/2; step++ {
			g.link(u, (u+step)%n)
		}
		if d%2 == 1 && u < n/2 {
			g.link(u, u+n/2)
		}
	}
	return g, nil
}

// regular scrambles a circulant by swapping the ends of random pairs of edges.
// Unlike pairing up stubs, that cannot get stuck, however dense the graph. The
// ring through all nodes is shuffled instead, so the graph stays connected.
func regular(n, d int, rng *rand.Rand) (*Graph, error) {
	if d < 2 || d >= n {
		return nil, errors.New("give a D of at least 2 and less than N")
	}
	if n%2 == 1 && d%2 == 1 {
		return nil, errors.New("either N or D must be even, since every edge has two ends")
	}
	g, err := circulant(n, d)
	if err != nil {
		return nil, err
	}

	var chords []*[2]int
	linked := make(map[[2]int]bool, len(g.Edges))
	for i, e := range g.Edges {
		linked[ordered(e[0], e[1])] = true
		if e[1] != (e[0]+1)%n {
			chords = append(chords, &g.Edges[i])
		}
	}
	const swapsPerChord = 5
	for range swapsPerChord * len(chords) {
		e, f, side := chords[rng.IntN(len(chords))], chords[rng.IntN(len(chords))], rng.IntN(2)
		newE, newF := ordered(e[0], f[side]), ordered(e[1], f[1-side])
		if newE[0] == newE[1] || newF[0] == newF[1] || linked[newE] || linked[newF] {
			continue
		}
		delete(linked, ordered(e[0], e[1]))
		delete(linked, ordered(f[0], f[1]))
		*e, *f, linked[newE], linked[newF] = newE, newF, true, true
	}

	shuffled := rng.Perm(n)
	for i, e := range g.Edges {
		g.Edges[i] = ordered(shuffled[e[0]], shuffled[e[1]])
	}
	slices.SortFunc(g.Edges, func(e, f [2]int) int { return slices.Compare(e[:], f[:]) })
	return g, nil
}

func ordered(u, v int) [2]int { return [2]int{min(u, v), max(u, v)} }
