package attack

import (
	"slices"
	"testing"
)

func TestLevelPrunesTheLeastBurdenedChildren(t *testing.T) {
	// A binary tree of depth 2, healed by hand.
	links := [][]int{{1, 2}, {0, 3, 4}, {0, 5, 6}, {1}, {1}, {2}, {2}}
	repairs := map[int][][2]int{2: {{0, 5}, {5, 6}}, 1: {{0, 3}, {0, 4}}}
	var victims []int
	for v := range Level(2, links) {
		victims = append(victims, v)
		for _, u := range links[v] {
			links[u] = slices.DeleteFunc(links[u], func(peer int) bool { return peer == v })
		}
		links[v] = nil
		for _, l := range repairs[v] {
			links[l[0]], links[l[1]] = append(links[l[0]], l[1]), append(links[l[1]], l[0])
		}
	}
	// The root is left with the children 5, 3 and 4, of which only 5 has gained a link.
	if want := []int{2, 1, 3, 0}; !slices.Equal(victims, want) {
		t.Errorf("got %v, want %v", victims, want)
	}
}

func TestASubtreeEndsHalfwayToTheOtherChildren(t *testing.T) {
	// The children 1 and 2 of node 0 lie on a cycle.
	links := [][]int{{1, 2}, {0, 3}, {0, 6}, {1, 4}, {3, 5}, {4, 6}, {2, 5}}
	if got := subtree(links, 1, []int{1, 2}, func(u int) bool { return u > 0 }); !slices.Equal(got, []int{1, 3, 4}) {
		t.Errorf("got %v", got)
	}
}
