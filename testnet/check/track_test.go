package check

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// Random graphs lose nodes and are healed at random, well or badly. A Tracker
// that is shown only the changes must object to just what Judge does.
func TestATrackerAgreesWithJudge(t *testing.T) {
	seen := map[string]int{}
	for seed := range uint64(2000) {
		rng := rand.New(rand.NewPCG(seed, 0))
		n := 4 + rng.IntN(10)
		edges := func(count int) (text string) {
			for range count {
				if a, b := rng.IntN(n), rng.IntN(n); a != b && !strings.Contains(text, fmt.Sprintf(" %d-%d ", min(a, b), max(a, b))) {
					text += fmt.Sprintf(" %d-%d ", min(a, b), max(a, b))
				}
			}
			return text
		}
		sc := scene{base: edges(n + rng.IntN(n))}
		before := sc.snapshot()
		tracker := NewTracker(before)

		for broken := false; !broken && len(before.Nodes) > 1; {
			victim := before.Nodes[rng.IntN(len(before.Nodes))].ID
			sc.dead += " " + victim
			alive := func(id string) bool {
				return id != victim && slices.ContainsFunc(before.Nodes, func(n Node) bool { return n.ID == id })
			}
			// Healing stays within a component of G′, as every protocol's does.
			sc.healing = ""
			for _, e := range edgesOf(edges(rng.IntN(n))) {
				if _, apart := new(flood).firstApart(tracker.base, [][2]int{{tracker.numbers[e[0]], tracker.numbers[e[1]]}}); alive(e[0]) && alive(e[1]) && !apart {
					sc.healing += " " + e[0] + "-" + e[1]
				}
			}
			after := sc.snapshot()
			if node := &after.Nodes[0]; rng.IntN(10) == 0 && len(node.Links) > 0 {
				node.Links = node.Links[1:]
			}
			changed := slices.DeleteFunc(slices.Clone(after.Nodes), func(node Node) bool {
				return slices.ContainsFunc(before.Nodes, func(old Node) bool { return reflect.DeepEqual(old, node) })
			})

			got, want := brokenButForStretch(tracker.Delete(victim, changed)), brokenButForStretch(Judge(after, Options{}))
			if slices.Contains(want, links) {
				// Over a link that one end lacks, the two may differ on what else is wrong.
				got, want = slices.DeleteFunc(got, func(p string) bool { return p != links }), []string{links}
			}
			if !slices.Equal(got, want) {
				t.Fatalf("seed %d, %+v: the tracker found %v, and Judge %v", seed, sc, got, want)
			}
			seen[fmt.Sprint(want)]++
			before, broken = after, len(want) > 0
		}
	}
	for _, outcome := range []string{"[]", "[links]", "[connectivity]", "[degree]"} {
		if seen[outcome] < 50 {
			t.Errorf("only %d steps ended in %s", seen[outcome], outcome)
		}
	}
}

func brokenButForStretch(r Report) (broken []string) {
	for _, v := range r.Violations {
		if v.Promise != stretch {
			broken = append(broken, v.Promise)
		}
	}
	slices.Sort(broken)
	return slices.Compact(broken)
}
