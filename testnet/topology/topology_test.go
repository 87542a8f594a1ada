package topology

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

type shape struct{ nodes, edges, components, maxDegree int }

// shapeOf fails unless the graph is simple.
func shapeOf(t *testing.T, g *Graph) shape {
	t.Helper()
	s := shape{len(g.Nodes), len(g.Edges), len(g.Nodes), 0}
	degrees, parents, seen := make([]int, s.nodes), slices.Repeat([]int{-1}, s.nodes), map[[2]int]bool{}
	root := func(u int) int {
		for parents[u] >= 0 {
			u = parents[u]
		}
		return u
	}
	for _, e := range g.Edges {
		if e[0] == e[1] || seen[ordered(e[0], e[1])] {
			t.Fatalf("edge %v is a loop or a repeat", e)
		}
		seen[ordered(e[0], e[1])] = true
		degrees[e[0]]++
		degrees[e[1]]++
		if u, v := root(e[0]), root(e[1]); u != v {
			parents[max(u, v)] = min(u, v)
			s.components--
		}
	}
	s.maxDegree = slices.Max(degrees)
	return s
}

func load(t *testing.T, spec string, seed uint64) *Graph {
	t.Helper()
	g, err := Load(spec, seed)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func TestRealTopologies(t *testing.T) {
	const dir = "../../../shared/topologies"
	if _, err := os.Stat(dir); err != nil {
		t.Skip("the real topologies are not in ../shared/topologies")
	}
	for file, want := range map[string]shape{
		"Abilene.graphml":         {11, 14, 1, 3},
		"Abilene.gml":             {11, 14, 1, 3},
		"Arpanet19728.gml":        {29, 32, 1, 3},
		"DeutscheTelekom.graphml": {39, 62, 4, 10},
		"Geant2012.graphml":       {40, 61, 1, 10},
		"Ulaknet.gml":             {82, 82, 1, 58},
		"Cogentco.graphml":        {197, 243, 1, 9},
		"Kdl.gml":                 {754, 895, 1, 7},
		"p2p-Gnutella08.txt":      {6301, 20777, 2, 97},
		"as20graph.txt":           {6474, 12572, 1, 1458},
	} {
		if got := shapeOf(t, load(t, filepath.Join(dir, file), 0)); got != want {
			t.Errorf("%s is %+v, want %+v", file, got, want)
		}
	}
	if a, b := load(t, dir+"/Abilene.graphml", 0), load(t, dir+"/Abilene.gml", 0); !reflect.DeepEqual(a, b) {
		t.Errorf("Abilene is %v in GraphML, but %v in GML", a, b)
	}
}

func TestGenerators(t *testing.T) {
	want := map[string]shape{
		"star:1":   {1, 0, 1, 0},
		"star:5":   {5, 4, 1, 4},
		"ring:3":   {3, 3, 1, 2},
		"ring:150": {150, 150, 1, 2},
		"grid:1x4": {4, 3, 1, 2},
		"grid:4x3": {12, 17, 1, 4},
		"tree:3:0": {1, 0, 1, 0},
		"tree:1:3": {4, 3, 1, 2},
		"tree:4:2": {21, 20, 1, 5},
		"ba:4:3":   {4, 3, 1, 3},
	}
	for n := 3; n <= 16; n++ {
		for d := 2; d < n; d++ {
			if n*d%2 == 0 {
				want[fmt.Sprintf("regular:%d:%d", n, d)] = shape{n, n * d / 2, 1, d}
			}
		}
	}
	for spec, want := range want {
		if got := shapeOf(t, load(t, spec, 1)); got != want {
			t.Errorf("%s is %+v, want %+v", spec, got, want)
		}
	}
	if g := load(t, "star:3", 0); g.Nodes[0].ID != "0" || !slices.Equal(g.Edges, [][2]int{{0, 1}, {0, 2}}) {
		t.Errorf("star:3 is %v, want the centre to be 0", g)
	}
}

func TestBarabasiAlbertGrowsHubs(t *testing.T) {
	// Attachment that ignored degree would give a highest degree of about 25.
	if s := shapeOf(t, load(t, "ba:10000:2", 1)); s.edges != 2*9998 || s.components != 1 || s.maxDegree < 100 {
		t.Errorf("ba:10000:2 is %+v", s)
	}
}

func TestTheSeedDecidesTheGraph(t *testing.T) {
	for _, spec := range []string{"ba:50:2", "regular:50:2", "regular:50:3"} {
		if !reflect.DeepEqual(load(t, spec, 1), load(t, spec, 1)) || reflect.DeepEqual(load(t, spec, 1), load(t, spec, 2)) {
			t.Errorf("%s does not follow its seed", spec)
		}
	}
}

func TestBadSpecsNameTheFix(t *testing.T) {
	for spec, want := range map[string]string{
		"ba:10":                     "write ba:N:M with whole numbers, as in ba:100:2",
		"grid:3:3":                  "write grid:WxH",
		"star:-1":                   "write star:N",
		"star:0":                    "at least one node",
		"grid:0x3":                  "at least one node",
		"ring:2":                    "at least 3 nodes",
		"ba:3:3":                    "less than N",
		"tree:0:2":                  "an ARITY of at least 1",
		"regular:5:3":               "must be even",
		"regular:4:1":               "at least 2",
		"tree:1000:1000":            "the limits are",
		"ba:1000000:900":            "the limits are",
		"star:99999999999999999999": "the limits are",
		"mesh:4":                    "name a file, or one of ba:N:M, star:N",
		t.TempDir():                 "it is a directory",
	} {
		if _, err := Load(spec, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", spec, err, want)
		}
	}
}

func namesOf(ids []string) []string {
	var g Graph
	for _, id := range ids {
		g.Nodes = append(g.Nodes, Node{ID: id})
	}
	return g.Names()
}

func TestNamesKeepSafeIDs(t *testing.T) {
	ids := []string{"0", "São Paulo", "db 1", "db-1", "NYC", "nyc", "../etc", "--help", "東京", "大阪", "nul.txt", "127.0.0.1"}
	want := []string{"0", "Sao-Paulo", "db-1-2", "db-1", "NYC", "nyc-2", "etc", "help", "node", "node-2", "node-nul.txt", "127.0.0.1"}
	if got := namesOf(ids); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestNamesAreSafeAndUnique(t *testing.T) {
	safe := regexp.MustCompile(`^[a-z0-9]([a-z0-9._-]{0,48}[a-z0-9])?$`)
	anID := rapid.OneOf(rapid.String(), rapid.StringMatching(`[aA2 ./-]{1,4}`), rapid.StringMatching(`a{38,60}[. ]?b?`))
	rapid.Check(t, func(t *rapid.T) {
		seen := map[string]bool{}
		for _, name := range namesOf(rapid.SliceOfDistinct(anID, rapid.ID).Draw(t, "ids")) {
			if name = strings.ToLower(name); seen[name] || !safe.MatchString(name) {
				t.Fatalf("%q is repeated or not safe", name)
			}
			seen[name] = true
		}
	})
}

func BenchmarkBarabasiAlbert(b *testing.B) {
	for b.Loop() {
		if _, err := Load("ba:100000:2", 1); err != nil {
			b.Fatal(err)
		}
	}
}
