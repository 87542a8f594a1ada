package watch

import (
	"cmp"
	"maps"
	"slices"
)

// tree is a repair tree as the page draws it.
type tree struct {
	// Number gives the tree its letter and colour. A tree keeps it through repairs.
	Number int `json:"number"`
	// Dead are the nodes that the tree stands in for.
	Dead []int `json:"dead"`
	// Vertices begin with the top, and each comes after its parent.
	Vertices []vertex `json:"vertices"`
	// Inferred says that a host is too old to name its place's parent, so that
	// subtrees with the same hosts at their tops may be mixed up.
	Inferred bool `json:"inferred,omitempty"`
}

// seat names a place by its host's key and its number there. Number 0 stands for
// the host itself, as in DASH, whose trees are made of nodes.
type seat struct {
	Host   int    `json:"host"`
	Number uint64 `json:"number"`
}

func (s seat) compare(other seat) int {
	return cmp.Or(cmp.Compare(s.Host, other.Host), cmp.Compare(s.Number, other.Number))
}

type vertex struct {
	seat
	// Parent is an index into the tree's vertices, or -1 at the top.
	Parent int `json:"parent"`
	// For are the far ends of the dead base edges that gave the host this place.
	For []int `json:"for,omitempty"`
}

// grow returns the tree below top. It takes no seat twice, so statuses that
// contradict each other cannot make it loop.
func grow(top seat, children func(seat) []seat, taken map[seat]bool) tree {
	t := tree{Dead: []int{}, Vertices: []vertex{{seat: top, Parent: -1}}}
	taken[top] = true
	for i := 0; i < len(t.Vertices); i++ {
		for _, child := range children(t.Vertices[i].seat) {
			if !taken[child] {
				taken[child], t.Vertices = true, append(t.Vertices, vertex{seat: child, Parent: i})
			}
		}
	}
	return t
}

func (t tree) hasPlaces() bool {
	return slices.ContainsFunc(t.Vertices, func(v vertex) bool { return v.Number != 0 })
}

// links yields the pairs of hosts that the tree links.
func (t tree) links(yield func(ends) bool) {
	for _, v := range t.Vertices[1:] {
		if a, b := v.Host, t.Vertices[v.Parent].Host; a != b && !yield(ends{min(a, b), max(a, b)}) {
			return
		}
	}
}

// linkTrees returns the trees that the healing links form which no tree of places
// accounts for. Under DASH that is all of them.
func linkTrees(g graph) (trees []tree) {
	accounted := map[ends]bool{}
	for _, t := range g.Trees {
		for e := range t.links {
			accounted[e] = true
		}
	}
	around := map[seat][]seat{}
	for _, link := range g.Links {
		if a, b := (seat{Host: link.Ends[0]}), (seat{Host: link.Ends[1]}); link.heals() && !accounted[link.Ends] {
			around[a], around[b] = append(around[a], b), append(around[b], a)
		}
	}
	neighbors := func(s seat) []seat { return slices.SortedFunc(slices.Values(around[s]), seat.compare) }
	taken := map[seat]bool{}
	for _, start := range slices.SortedFunc(maps.Keys(around), seat.compare) {
		if !taken[start] {
			trees = append(trees, grow(centre(start, neighbors), neighbors, taken))
		}
	}
	return trees
}

// centre returns the middle of a longest path, from which a tree is lowest.
func centre(start seat, neighbors func(seat) []seat) seat {
	outward := grow(start, neighbors, map[seat]bool{}).Vertices
	back := grow(outward[len(outward)-1].seat, neighbors, map[seat]bool{}).Vertices
	var path []seat
	for i := len(back) - 1; i >= 0; i = back[i].Parent {
		path = append(path, back[i].seat)
	}
	return path[len(path)/2]
}

// continues reports whether t is, or has taken in, a tree of an earlier graph.
func (t tree) continues(earlier tree) bool {
	if len(t.Dead) > 0 && len(earlier.Dead) > 0 {
		return slices.ContainsFunc(t.Dead, func(key int) bool { return slices.Contains(earlier.Dead, key) })
	}
	seats := seatsOf([]tree{earlier})
	return slices.ContainsFunc(t.Vertices, func(v vertex) bool { return seats[v.seat] })
}

func seatsOf(trees []tree) map[seat]bool {
	seats := map[seat]bool{}
	for _, t := range trees {
		for _, v := range t.Vertices {
			seats[v.seat] = true
		}
	}
	return seats
}

// numberTrees gives each tree the lowest number of those that it continues, or
// else one that no earlier tree had. It sorts the trees by it.
func numberTrees(trees, earlier []tree) {
	used, inherited := map[int]bool{}, map[int]bool{}
	for _, e := range earlier {
		used[e.Number] = true
	}
	next := 1
	for i := range trees {
		t := &trees[i]
		if j := slices.IndexFunc(earlier, func(e tree) bool { return !inherited[e.Number] && t.continues(e) }); j >= 0 {
			t.Number, inherited[earlier[j].Number] = earlier[j].Number, true
			continue
		}
		for used[next] {
			next++
		}
		t.Number, used[next] = next, true
	}
	slices.SortFunc(trees, func(a, b tree) int { return cmp.Compare(a.Number, b.Number) })
}

// treeChange says what a repair did to the trees.
type treeChange struct {
	// Before and After number the trees that changed, as they were and as they are.
	Before []int `json:"before"`
	After  []int `json:"after"`
	// Broken are those of Before that had a vertex on a node that died.
	Broken []int `json:"broken"`
	// Places counts those of After. Fresh of them are new, and Gone counts those of
	// Before that are no more.
	Places int `json:"places"`
	Fresh  int `json:"fresh"`
	Gone   int `json:"gone"`
	// Nodes counts the vertices of After that are nodes themselves.
	Nodes int `json:"nodes"`
}

func changeOfTrees(before, after graph) treeChange {
	c := treeChange{Before: []int{}, After: []int{}, Broken: []int{}}
	was, is := treesNotIn(before.Trees, after.Trees), treesNotIn(after.Trees, before.Trees)
	wasSeated, isSeated := seatsOf(was), seatsOf(is)
	for _, t := range was {
		c.Before = append(c.Before, t.Number)
		if slices.ContainsFunc(t.Vertices, func(v vertex) bool { return after.isDead(v.Host) }) {
			c.Broken = append(c.Broken, t.Number)
		}
	}
	for _, t := range is {
		c.After = append(c.After, t.Number)
	}
	for s := range wasSeated {
		if s.Number != 0 && !isSeated[s] {
			c.Gone++
		}
	}
	for s := range isSeated {
		if s.Number == 0 {
			c.Nodes++
		} else if c.Places++; !wasSeated[s] {
			c.Fresh++
		}
	}
	return c
}

func treesNotIn(trees, others []tree) []tree {
	return slices.DeleteFunc(slices.Clone(trees), func(t tree) bool {
		return slices.ContainsFunc(others, func(other tree) bool {
			return t.Number == other.Number && slices.Equal(t.Dead, other.Dead) &&
				slices.EqualFunc(t.Vertices, other.Vertices, func(a, b vertex) bool { return a.seat == b.seat && a.Parent == b.Parent })
		})
	})
}
