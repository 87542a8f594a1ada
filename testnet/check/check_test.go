package check

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// scene describes a snapshot. Edges are written "a-b c-d". Every base edge
// between live nodes is a link, and every node holds all the places it may.
type scene struct {
	base, dead               string
	healing, bridges, broken string
}

func edgesOf(text string) (edges [][2]string) {
	for _, edge := range strings.Fields(text) {
		a, b, _ := strings.Cut(edge, "-")
		edges = append(edges, [2]string{a, b})
	}
	return edges
}

func (sc scene) snapshot() Snapshot {
	s := Snapshot{Protocol: "forgiving-graph", Base: edgesOf(sc.base), BaseKnown: true}
	numbers := map[string]int{}
	for _, id := range strings.Fields(sc.dead) {
		numbers[id] = -1
	}
	for _, edge := range s.Base {
		for _, id := range edge {
			if _, seen := numbers[id]; !seen {
				numbers[id] = len(s.Nodes)
				s.Nodes = append(s.Nodes, Node{ID: id, MaxTrees: 8})
			}
		}
	}
	mark := func(text string, set func(*Link)) {
		for _, edge := range edgesOf(text) {
			for side, id := range edge {
				if numbers[id] < 0 {
					continue
				}
				node, peer := &s.Nodes[numbers[id]], edge[1-side]
				if numbers[peer] < 0 {
					node.DeadEdges++
					node.Places = min(node.DeadEdges, node.MaxTrees)
					continue
				}
				i := slices.IndexFunc(node.Links, func(l Link) bool { return l.Peer == peer })
				if i < 0 {
					i, node.Links = len(node.Links), append(node.Links, Link{Peer: peer})
				}
				set(&node.Links[i])
			}
		}
	}
	mark(sc.base, func(l *Link) { l.Base = true })
	mark(sc.healing, func(l *Link) { l.Healing = true })
	mark(sc.bridges, func(l *Link) { l.Bridge = true })
	mark(sc.broken, func(l *Link) { l.Broken = true })
	return s
}

// joined links each node from first to last to the one that peer gives.
func joined(first, last int, peer func(int) int) string {
	var out strings.Builder
	for i := first; i <= last; i++ {
		fmt.Fprintf(&out, "%d-%d ", peer(i), i)
	}
	return out.String()
}

// hubless is a star of so many leaves whose centre died, healed by linking each
// leaf but the first to the one that peer gives.
func hubless(leaves int, peer func(int) int) scene {
	return scene{base: joined(1, leaves, func(int) int { return 0 }), dead: "0", healing: joined(2, leaves, peer)}
}

func balanced(i int) int { return i / 2 }
func line(i int) int     { return i - 1 }
func star(int) int       { return 1 }

func promisesIn(violations []Violation) string {
	var names []string
	for _, v := range violations {
		names = append(names, v.Promise)
	}
	slices.Sort(names)
	return strings.Join(slices.Compact(names), " ")
}

func TestVerdicts(t *testing.T) {
	const fan = "0-1 0-2 0-3 0-4 0-5"
	withoutBase := func(s *Snapshot) { s.Base, s.BaseKnown = nil, false }
	addLink := func(link Link) func(*Snapshot) {
		return func(s *Snapshot) { s.Nodes[0].Links = append(s.Nodes[0].Links, link) }
	}
	disturbed := Options{Disturbed: true}

	for _, c := range []struct {
		name             string
		scene            scene
		alter            func(*Snapshot)
		options          Options
		broken, unjudged string
	}{
		{name: "nobody at all"},
		{name: "nobody dead", scene: scene{base: "a-b b-c c-b"}},
		{name: "healed by a balanced tree", scene: hubless(32, balanced)},
		{name: "not healed", scene: scene{base: fan, dead: "0"}, broken: "connectivity"},
		{name: "healed by a star", scene: hubless(32, star), broken: "degree"},
		{name: "healed by a line", scene: hubless(32, line), broken: "stretch"},

		{name: "degree at its bound", scene: hubless(4, star)},
		{name: "degree one over", scene: hubless(5, star), broken: "degree"},
		{name: "stretch at its bound", scene: hubless(9, line)},
		{name: "stretch one over", scene: hubless(10, line), broken: "stretch"},
		{name: "a place too many", scene: hubless(4, line), alter: func(s *Snapshot) { s.Nodes[0].Places = 2 }, broken: "degree"},
		{name: "degree over the cap", scene: scene{base: fan + " 1-x", dead: "0 x", healing: "1-2 1-3 1-4 1-5"},
			alter: func(s *Snapshot) { s.Nodes[0].MaxTrees, s.Nodes[0].Places = 1, 1 }, broken: "degree"},
		{name: "a node's own count is not believed", scene: hubless(5, star), alter: func(s *Snapshot) { s.Nodes[0].DeadEdges = 9 }, broken: "degree"},

		{name: "a link at one end only", scene: hubless(4, line), alter: addLink(Link{Peer: "3", Healing: true}), broken: "links"},
		{name: "a link to the dead", scene: hubless(4, line), alter: addLink(Link{Peer: "0", Base: true}), broken: "links"},
		{name: "a link to oneself", scene: hubless(4, line), alter: addLink(Link{Peer: "1", Healing: true}), broken: "links"},
		{name: "a link listed twice", scene: hubless(4, line), alter: addLink(Link{Peer: "2", Healing: true}), broken: "links"},
		{name: "a link of no kind", scene: hubless(4, line), alter: addLink(Link{Peer: "3"}), broken: "links"},
		{name: "a node twice", scene: hubless(4, line), alter: func(s *Snapshot) { s.Nodes = append(s.Nodes, s.Nodes[0]) }, broken: "links"},
		{name: "a base edge without its link", scene: hubless(4, line), alter: func(s *Snapshot) { s.Base = append(s.Base, [2]string{"1", "2"}) }, broken: "links"},
		{name: "a base link without its edge", scene: scene{base: "a-b a-x b-x", dead: "x"}, alter: func(s *Snapshot) { s.Base = s.Base[1:] }, broken: "links"},

		{name: "a base graph in pieces", scene: scene{base: "a-b c-d"}},
		{name: "a bridge between its pieces", scene: scene{base: "a-b c-d", bridges: "a-c"}},
		{name: "a bridge instead of healing", scene: scene{base: "a-x x-b", dead: "x", bridges: "a-b"}, broken: "connectivity"},
		{name: "the same after a partition", scene: scene{base: "a-x x-b", dead: "x", bridges: "a-b"}, options: disturbed, unjudged: "stretch"},
		{name: "split after a partition", scene: scene{base: "a-x x-b", dead: "x"}, options: disturbed, broken: "connectivity", unjudged: "stretch"},
		{name: "a line after a partition", scene: hubless(32, line), options: disturbed, unjudged: "stretch"},
		{name: "a needless bridge", scene: scene{base: "a-b b-c", bridges: "a-c"}, broken: "bridges"},
		{name: "four bridges", scene: scene{base: fan, dead: "0", bridges: "1-2 1-3 1-4 1-5"}, options: disturbed, broken: "bridges", unjudged: "stretch"},
		{name: "four bridges and a broken link", scene: scene{base: fan + " 2-3", dead: "0", bridges: "1-2 1-3 1-4 1-5", broken: "2-3"}, unjudged: "stretch"},
		{name: "a broken link with a way round", scene: scene{base: "a-b b-c c-a", broken: "a-b"}, unjudged: "stretch"},
		{name: "a broken link with none", scene: scene{base: "a-b b-c", broken: "a-b"}, broken: "connectivity", unjudged: "stretch"},
		{name: "a broken link, bridged", scene: scene{base: "a-b b-c", broken: "a-b", bridges: "a-c"}, unjudged: "stretch"},

		{name: "healing left on a base link", scene: scene{base: "a-b", healing: "a-b"}, broken: "return"},
		{name: "a place left", scene: scene{base: "a-b"}, alter: func(s *Snapshot) { s.Nodes[0].Places = 1 }, broken: "degree return"},
		{name: "not back when it should be", scene: hubless(4, line), options: Options{Exact: true}, broken: "return"},

		{name: "no base graph, nobody dead", scene: scene{base: "a-b b-c"}, alter: withoutBase},
		{name: "no base graph, healing left", scene: scene{base: "a-b", healing: "a-b"}, alter: withoutBase, broken: "return"},
		{name: "no base graph, two pieces", scene: scene{base: "a-b c-d"}, alter: withoutBase, broken: "connectivity"},
		{name: "no base graph, a line", scene: hubless(32, line), alter: withoutBase, unjudged: "stretch"},
		{name: "no base graph, a star", scene: hubless(32, star), alter: withoutBase, broken: "degree", unjudged: "stretch"},
		{name: "no base graph, a bridge", scene: scene{base: "a-x x-b", dead: "x", bridges: "a-b"}, alter: withoutBase, unjudged: "connectivity stretch"},

		{name: "unknown protocol", scene: hubless(32, star), alter: func(s *Snapshot) { s.Protocol = "other" }, unjudged: "bridges degree return stretch"},
		{name: "unknown protocol, split", scene: scene{base: fan, dead: "0"}, alter: func(s *Snapshot) { s.Protocol = "other" },
			broken: "connectivity", unjudged: "bridges degree return stretch"},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := c.scene.snapshot()
			if c.alter != nil {
				c.alter(&s)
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

func TestReportAsJSON(t *testing.T) {
	sc := hubless(7, balanced)
	sc.base, sc.bridges = sc.base+"a-b", "2-a"
	got, err := json.Marshal(Judge(sc.snapshot(), Options{}))
	want := `{"violations":[],"unjudged":[],"nodes":9,"links":8,"bridges":1,"components":1,` +
		`"max_degree_ratio":3,"max_degree_increase":2,"worst_degree":{"node":"2","degree":3,"bound":3},` +
		`"max_stretch":2,"stretch_bound":3,"stretch_sampled":false}`
	if err != nil || string(got) != want {
		t.Errorf("got %s, %v\nwant %s", got, err, want)
	}
}

func TestViolationsAreCapped(t *testing.T) {
	sc := hubless(100, line)
	sc.healing = ""
	violations := Judge(sc.snapshot(), Options{}).Violations
	if len(violations) != maxListed+1 || violations[maxListed].Detail != "and 89 more" {
		t.Errorf("got %v", violations)
	}
}

func BenchmarkJudge(b *testing.B) {
	for _, leaves := range []int{16, 754, 100_000} {
		s := hubless(leaves, balanced).snapshot()
		b.Run(fmt.Sprint(leaves), func(b *testing.B) {
			for b.Loop() {
				Judge(s, Options{})
			}
		})
	}
}
