package check

import (
	"slices"
	"testing"
)

// withTree returns the snapshot of a Forgiving Tree whose nodes all give a true
// account of T. Its edges are written parent first.
func (sc scene) withTree(edges string) Snapshot {
	s := sc.snapshot()
	s.Protocol = "forgiving-tree"
	parents, children, widest := map[string]string{}, map[string]int{}, 0
	for _, edge := range edgesOf(edges) {
		parents[edge[1]] = edge[0]
		children[edge[0]]++
		widest = max(widest, children[edge[0]])
	}
	for i := range s.Nodes {
		node := &s.Nodes[i]
		node.Places, node.Tree = 0, Tree{Epoch: 1, Protected: true, Widest: widest}
		for id := parents[node.ID]; id != ""; id = parents[id] {
			node.Tree.Ancestors = append(node.Tree.Ancestors, Ancestor{ID: id})
			node.Tree.Depth++
		}
	}
	return s
}

func TestPromisesOfASpanningTree(t *testing.T) {
	// The first live node is 1 in each of these.
	first := func(alter func(*Tree)) func([]Node) { return func(nodes []Node) { alter(&nodes[0].Tree) } }
	all := func(alter func(*Tree)) func([]Node) {
		return func(nodes []Node) {
			for i := range nodes {
				alter(&nodes[i].Tree)
			}
		}
	}
	overlapped := Options{Overlapped: true}
	// Only the hub's children are far apart, and the deep branch raises the height.
	branched := hubless(10, line)
	branched.base += "1-a a-b b-c"
	deadSpine := scene{base: "r-x x-1 r-y y-2", dead: "r x y", healing: "1-2"}

	for _, c := range []struct {
		name             string
		scene            scene
		tree             string // the base graph, if empty
		alter            func([]Node)
		options          Options
		broken, unjudged string
	}{
		{name: "nobody dead", scene: scene{base: "1-2 1-3 2-3"}, tree: "1-2 1-3"},
		{name: "healed by a balanced tree", scene: hubless(32, balanced)},
		{name: "not healed", scene: scene{base: "0-1 0-2", dead: "0"}, broken: "connectivity"},

		{name: "an increase of 3", scene: hubless(5, star)},
		{name: "an increase of 4", scene: hubless(6, star), broken: "degree"},
		{name: "a carried edge is no excuse", scene: hubless(6, star), alter: first(func(t *Tree) { t.Carried = 1 }), broken: "degree"},
		{name: "but for an overlap", scene: hubless(6, star), alter: first(func(t *Tree) { t.Carried = 1 }), options: overlapped, unjudged: "degree"},
		{name: "and then for one link only", scene: hubless(7, star), alter: first(func(t *Tree) { t.Carried = 1 }), options: overlapped,
			broken: "degree", unjudged: "degree"},
		{name: "two helpers", scene: hubless(4, line), alter: func(nodes []Node) { nodes[0].Places = 2 }, broken: "degree"},

		{name: "distance and diameter at their bounds", scene: hubless(9, line)},
		{name: "both one over", scene: hubless(10, line), broken: "diameter stretch"},
		{name: "both one over after an overlap", scene: hubless(10, line), options: overlapped, broken: "diameter stretch"},
		{name: "distance alone", scene: branched, broken: "stretch"},
		{name: "diameter alone", scene: hubless(10, line), options: overlapped, broken: "diameter",
			alter: first(func(t *Tree) { t.Ancestors[0].ID = "another root" })},
		{name: "more children than base edges are not believed", scene: hubless(10, line), alter: all(func(t *Tree) { t.Widest = 1000 }),
			broken: "diameter stretch"},
		{name: "a broken link", scene: scene{base: "1-2 1-3 2-3", broken: "1-2"}, tree: "1-2 1-3", unjudged: "diameter stretch"},

		{name: "not protected", scene: hubless(4, line), alter: first(func(t *Tree) { t.Protected = false }), broken: "tree"},
		{name: "alone and not protected", scene: scene{base: "0-1", dead: "0"}, alter: first(func(t *Tree) { t.Protected = false })},
		{name: "a tree edge that is no base edge", scene: scene{base: "1-2 2-3"}, tree: "1-2 1-3", broken: "stretch tree"},
		{name: "a depth that its parent denies", scene: hubless(4, line), alter: first(func(t *Tree) { t.Depth = 5 }), broken: "tree", unjudged: "stretch"},
		{name: "a depth with no ancestors", scene: hubless(4, line), alter: first(func(t *Tree) { t.Ancestors = nil }), broken: "tree", unjudged: "stretch"},
		{name: "two parents", scene: scene{base: "r-x x-1 x-2 q-x", dead: "q r x", healing: "1-2"}, tree: "r-x x-1 x-2",
			alter: first(func(t *Tree) { t.Ancestors[1].ID = "q" }), broken: "tree", unjudged: "stretch"},
		{name: "two parents after a return", scene: scene{base: "r-x x-1 x-2 q-x", dead: "q r x", healing: "1-2"}, tree: "r-x x-1 x-2",
			alter: first(func(t *Tree) { t.Ancestors[1].ID = "q" }), options: overlapped, unjudged: "stretch"},
		{name: "ancestors cut short", scene: deadSpine, alter: all(func(t *Tree) { t.Ancestors = slices.Clip(t.Ancestors[:1]) }), unjudged: "stretch"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if c.tree == "" {
				c.tree = c.scene.base
			}
			s := c.scene.withTree(c.tree)
			if c.alter != nil {
				c.alter(s.Nodes)
			}
			report := Judge(s, c.options)
			if got := promisesIn(report.Violations); got != c.broken {
				t.Errorf("broken: %v, want %q", report.Violations, c.broken)
			}
			if got := promisesIn(report.Unjudged); got != c.unjudged {
				t.Errorf("unjudged: %v, want %q", report.Unjudged, c.unjudged)
			}
		})
	}
}

func TestTreeReport(t *testing.T) {
	sc := hubless(9, line)
	want := TreeReport{Epoch: 1, Height: 1, MaxStretch: 4, StretchBound: 4, DiameterBound: 8}
	if got := Judge(sc.withTree(sc.base), Options{}).Tree; *got != want {
		t.Errorf("got %+v, want %+v", *got, want)
	}
}
