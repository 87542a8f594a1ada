package attack

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/testnet/check"
)

// nodesOf reads links between one-letter nodes: "ab bc". "aa" is a lone node.
func nodesOf(links string) []check.Node {
	var nodes []check.Node
	for _, link := range strings.Fields(links) {
		for side := range 2 {
			id := link[side : side+1]
			i := slices.IndexFunc(nodes, func(n check.Node) bool { return n.ID == id })
			if i < 0 {
				i, nodes = len(nodes), append(nodes, check.Node{ID: id})
			}
			nodes[i].Links = append(nodes[i].Links, check.Link{Peer: link[1-side : 2-side], Base: true})
		}
	}
	return nodes
}

func pick(t *testing.T, name, links string, count int, seed uint64) string {
	t.Helper()
	a, err := Lookup(name)
	if err != nil {
		t.Fatal(err)
	}
	return strings.Join(a.Pick(nodesOf(links), count, rand.New(rand.NewPCG(seed, 0))), "")
}

func TestEachAttackPicksAllItsCandidatesAndNoOthers(t *testing.T) {
	// The hub h of a wheel is no cut vertex; a and x, on the way to y, are.
	const wheel = "ha hb hc hd he ab bc cd de ea ax xy"
	for _, c := range []struct {
		attack, links string
		count         int
		want          string
	}{
		{"max-degree", wheel, 1, "h"},
		{"max-degree", wheel, 2, "ha"},
		{"max-degree", "ab bc cd", 1, "b c"},
		{"neighbor-of-max", wheel, 1, "a b c d e"},
		{"neighbor-of-max", "aa bb", 1, "a b"},
		{"random", "ab bc dd", 1, "a b c d"},
		{"cut-vertex", wheel, 1, "a"},
		{"cut-vertex", "ab ac", 1, "a"},
		{"cut-vertex", "ab bc ca cd de ec", 1, "c"},
		{"cut-vertex", "ab bc cd da ac xy yz", 1, "y"},
		{"cut-vertex", "ab bc cd da ac", 1, "a c"},
	} {
		seen := map[string]bool{}
		for seed := range uint64(100) {
			seen[pick(t, c.attack, c.links, c.count, seed)] = true
		}
		if got := strings.Join(slices.Sorted(maps.Keys(seen)), " "); got != c.want {
			t.Errorf("%s on %s picks %s, want %s", c.attack, c.links, got, c.want)
		}
	}
}

func TestVictimsAreDistinctAndFollowTheSeed(t *testing.T) {
	const links = "ab ac ad de ef gg"
	for _, name := range Names() {
		victims := pick(t, name, links, 99, 1)
		if sorted := string(slices.Sorted(slices.Values([]byte(victims)))); sorted != "abcdefg" {
			t.Errorf("%s picks %s, want every node once", name, victims)
		}
		if again := pick(t, name, links, 99, 1); again != victims {
			t.Errorf("%s picks %s, then %s", name, victims, again)
		}
	}
}

func TestAnUnknownAttackListsTheKnown(t *testing.T) {
	if _, err := Lookup("hub"); err == nil || !strings.Contains(err.Error(), "max-degree, neighbor-of-max, random, cut-vertex") {
		t.Errorf("got %v", err)
	}
}

func TestParseDeletions(t *testing.T) {
	for text, want := range map[string]int{"0": 0, "12": 12, "010": 10, "100": 100, "0%": 0, "29%": 29, "2.5%": 2, "0.1%": 1, "100%": 100} {
		if got, err := ParseDeletions(text, 100); got != want || err != nil {
			t.Errorf("%q: got %d, %v, want %d", text, got, err, want)
		}
	}
	for text, want := range map[string]string{
		"": "a count such as", "-1": "a count such as", "1.5": "a count such as", "NaN%": "a count such as",
		"101": "at most 100", "99999999999999999999": "at most 100", "100.5%": "at most 100%",
	} {
		if _, err := ParseDeletions(text, 100); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
