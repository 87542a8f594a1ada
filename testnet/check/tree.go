package check

import "slices"

// Tree is a node's account of its position in T: the spanning tree of the current
// epoch, with every node inserted since, deaths ignored.
type Tree struct {
	Epoch     uint64
	Protected bool
	Depth     int
	// Ancestors start at the parent, and may stop short of the root.
	Ancestors []Ancestor
	// Widest is the most children at once that the node has known any to have.
	Widest int
	// Carried counts the node's edges in T that G′ does not account for.
	Carried int
}

// Ancestor is a vertex of T, in which a node that returns is a new one.
type Ancestor struct {
	ID          string
	Incarnation uint64
}

// TreeReport is what was measured against T.
type TreeReport struct {
	Epoch uint64 `json:"epoch"`
	// Height is the depth of the deepest survivor.
	Height int `json:"height"`
	// MaxStretch compares distances with those in T, and StretchBound is λ.
	MaxStretch    float64 `json:"max_stretch"`
	StretchBound  int     `json:"stretch_bound"`
	DiameterBound int     `json:"diameter_bound"`
}

// spanningTree judges that T is sound, and that no path is much longer than in T.
func (j *judge) spanningTree() {
	r, widest, carried := new(TreeReport), 0, 0
	j.report.Tree = r
	for u, node := range j.nodes {
		t := node.Tree
		r.Epoch, r.Height = max(r.Epoch, t.Epoch), max(r.Height, t.Depth)
		widest, carried = max(widest, t.Widest), max(carried, t.Carried)
		if !t.Protected && len(j.healed[u]) > 0 {
			j.violated(spanning, "%s is linked but not protected", node.ID)
		}
	}
	if j.relaxed && carried > 0 {
		j.unjudged(degree, "since failures overlapped or a node returned, the increase counts from the tree of epoch %d and not from the base graph", r.Epoch)
	}
	if j.fromBase() {
		// No node can have had more children than base edges, whatever it says.
		most := 0
		for _, arcs := range j.base {
			most = max(most, len(arcs))
		}
		widest = min(widest, most)
	}
	r.StretchBound = max(1, ceilLog2(widest))
	r.DiameterBound = 2 * r.Height * r.StretchBound

	t, agreed := j.assembleTree()
	if j.anyBroken {
		j.unjudged(stretch, "it is not promised while a link is broken")
		j.unjudged(diameter, "it is not promised while a link is broken")
		return
	}
	if !agreed {
		j.unjudged(stretch, "the nodes do not agree on the spanning tree, as when one has lost count of its incarnations")
	} else if worst := j.worstDetour(t, j.healed); worst.base > 0 {
		r.MaxStretch = float64(worst.overlay) / float64(worst.base)
		if worst.overlay > r.StretchBound*worst.base {
			j.violated(stretch, "%s and %s are %d hops apart, over %d times their %d in the spanning tree",
				j.ids[worst.from], j.ids[worst.to], worst.overlay, r.StretchBound, worst.base)
		}
	}
	j.diameter(r.DiameterBound)
}

// fromBase reports that T must lie within G′, and that G′ is there to compare.
func (j *judge) fromBase() bool { return j.base != nil && !j.relaxed }

// assembleTree pieces T together from the survivors' ancestors, and judges that
// their accounts agree. It numbers the live nodes as the other graphs do.
func (j *judge) assembleTree() (t graph, agreed bool) {
	agreed = true
	var vertices []Ancestor
	numbers, inBase := map[Ancestor]int{}, map[string]int{}
	number := func(a Ancestor) int {
		if _, seen := numbers[a]; !seen {
			numbers[a], vertices = len(vertices), append(vertices, a)
		}
		return numbers[a]
	}
	for u, id := range j.ids {
		inBase[id] = u
	}
	for _, node := range j.nodes {
		number(Ancestor{node.ID, node.Incarnation})
	}

	depths, parents := map[int]int{}, map[int]int{}
	for u, node := range j.nodes {
		depths[u] = node.Tree.Depth
	}
	for u, node := range j.nodes {
		if node.Tree.Depth < len(node.Tree.Ancestors) || node.Tree.Depth > 0 && len(node.Tree.Ancestors) == 0 {
			j.violated(spanning, "%s is at depth %d, but lists %d ancestors", node.ID, node.Tree.Depth, len(node.Tree.Ancestors))
			continue
		}
		child := u
		for _, ancestor := range node.Tree.Ancestors {
			parent := number(ancestor)
			depth, placed := depths[parent]
			known, linked := parents[child]
			if placed && depth != depths[child]-1 || linked && known != parent {
				// A node that returns with an old disk may take a dead one's name.
				if agreed = false; !j.relaxed {
					j.violated(spanning, "%s disagrees with another node on the parent of %s", node.ID, vertices[child].ID)
				}
				break
			}
			if !linked && j.fromBase() {
				if p, ok := inBase[ancestor.ID]; !ok || j.base.find(inBase[vertices[child].ID], p) == 0 {
					j.violated(spanning, "%s is the child of %s, but they share no base edge", vertices[child].ID, ancestor.ID)
				}
			}
			depths[parent], parents[child], child = depths[child]-1, parent, parent
		}
	}

	t, cutShort := make(graph, len(vertices)), false
	for child := range t {
		if parent, linked := parents[child]; linked {
			t[child], t[parent] = append(t[child], arc{parent, base}), append(t[parent], arc{child, base})
		} else {
			cutShort = cutShort || depths[child] > 0
		}
	}
	if cutShort && agreed {
		j.unjudged(stretch, "some survivors are joined in the spanning tree by more dead nodes in a row than they list")
	}
	return t, agreed
}

// diameter judges each piece that base and healing links hold together.
func (j *judge) diameter(bound int) {
	s := newSearch(j.healed)
	farthest := func(from int) int {
		s.start(from)
		for u := range s.reached {
			s.expand(u)
		}
		return s.queue[len(s.queue)-1]
	}
	pieces, _ := j.healed.components()
	for first, piece := range pieces {
		// No two nodes are further apart than twice the reach of a third.
		if first != piece || 2*s.hops[farthest(first)] <= bound {
			continue
		}
		for _, from := range j.sample(slices.Clone(s.queue)) {
			if to := farthest(from); s.hops[to] > bound {
				j.violated(diameter, "%s and %s are %d hops apart, over the bound of %d", j.ids[from], j.ids[to], s.hops[to], bound)
				break
			}
		}
	}
}
