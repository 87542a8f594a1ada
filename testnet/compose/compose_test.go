package compose

import (
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/testnet/topology"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestEachEdgeIsDeclaredOnceAndEachPieceJoinsTheFirst(t *testing.T) {
	g := &topology.Graph{Nodes: make([]topology.Node, 6), Edges: [][2]int{{0, 3}, {1, 4}, {2, 3}}}
	var got []string
	for _, s := range services(g, []string{"--protocol=dash"}) {
		rest, _ := strings.CutPrefix(strings.Join(s.Flags, " "), "run --open --protocol=dash")
		got = append(got, s.Name+rest)
	}
	want := []string{
		"node1",
		"node2 --join=node1:7420 --degree=0",
		"node3",
		"node4 --peer=node1:7420 --peer=node3:7420",
		"node5 --peer=node2:7420",
		"node6 --join=node1:7420 --degree=0",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTextFromUsersStaysText(t *testing.T) {
	write := func(text string) string {
		var file strings.Builder
		g := &topology.Graph{Nodes: []topology.Node{{ID: "0", Label: text}}}
		must(t, Write(&file, g, Options{Origin: text, Checkout: text}))
		return file.String()
	}
	lines := func(file string) int {
		return len(strings.FieldsFunc(file, func(r rune) bool { return strings.ContainsRune("\n\r\u0085\u2028\u2029", r) }))
	}
	file := write("${HOME}\"\n\r\u0085\u2028\u2029    privileged: true")
	if lines(file) != lines(write("plain")) || !strings.Contains(file, `context: "$${HOME}\"\n`) {
		t.Errorf("the text has changed the file:\n%s", file)
	}
}

func TestASiteIsReachedThroughTheFirstTwoNodesAndItsNeighbours(t *testing.T) {
	g := &topology.Graph{Nodes: make([]topology.Node, 6), Edges: [][2]int{{0, 1}, {1, 2}, {2, 3}, {3, 4}, {4, 5}}}
	all := services(g, nil)
	separate(all, g, 2)
	var got []string
	for _, s := range all {
		got = append(got, strings.Join(s.Networks, "+"))
	}
	if want := []string{"overlay+site", "overlay+site", "", "overlay+site", "site", "site"}; !slices.Equal(got, want) {
		t.Errorf("the networks are %q, want %q", got, want)
	}
	for _, private := range []int{-1, 6} {
		if err := Write(new(strings.Builder), g, Options{Private: private}); err == nil || !strings.Contains(err.Error(), "give 0 to 5") {
			t.Errorf("with %d private nodes the error is %v", private, err)
		}
	}
}
