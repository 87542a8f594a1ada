package check

import "slices"

// Tracker judges an overlay that changes by one death or insertion at a time,
// at the cost of what changed. If Judge finds nothing wrong with the first
// snapshot, a Tracker finds the first step that breaks the promises on links,
// connectivity or degree. Distances are left to Judge.
type Tracker struct {
	promised promises
	numbers  map[string]int
	ids      []string
	dead     []bool
	// listed is what each live node says of its links, and base is G′.
	listed, base graph
	flood        flood
}

// NewTracker starts from a snapshot in which nobody is dead and G′ is known.
func NewTracker(s Snapshot) *Tracker {
	var j judge
	j.index(s)
	t := &Tracker{
		promised: protocols[s.Protocol], numbers: make(map[string]int, len(j.ids)),
		ids: j.ids, dead: make([]bool, len(j.ids)), listed: j.listed, base: j.base,
	}
	for u, id := range t.ids {
		t.numbers[id] = u
	}
	return t
}

// Insert judges the arrival of a node with base edges to peers. changed must
// have every node whose links or places may have changed, the new one included.
func (t *Tracker) Insert(id string, peers []string, changed []Node) Report {
	u := len(t.ids)
	t.numbers[id], t.ids, t.dead = u, append(t.ids, id), append(t.dead, false)
	t.listed, t.base = append(t.listed, nil), append(t.base, nil)
	for _, peer := range peers {
		v := t.numbers[peer]
		t.base[u], t.base[v] = append(t.base[u], arc{v, base}), append(slices.Clip(t.base[v]), arc{u, base})
	}
	t.base[u] = sortArcs(t.base[u])
	return t.step(t.base[u], changed)
}

// Delete judges the repair of a death. changed is as for Insert.
func (t *Tracker) Delete(id string, changed []Node) Report {
	u := t.numbers[id]
	mourners := t.listed[u]
	t.dead[u], t.listed[u] = true, nil
	return t.step(mourners, changed)
}

// step takes in the changes around a node that came or went.
func (t *Tracker) step(neighbors []arc, changed []Node) Report {
	j := judge{report: Report{Violations: []Violation{}, Unjudged: []Violation{}}}
	// The overlay is as connected as it was if each of these pairs still is.
	var pairs [][2]int
	var suspects []int
	for _, a := range neighbors {
		pairs, suspects = append(pairs, [2]int{neighbors[0].to, a.to}), append(suspects, a.to)
	}
	for _, node := range changed {
		u := t.numbers[node.ID]
		before := t.listed[u]
		t.listed[u], suspects = t.arcsOf(&j, node), append(suspects, u)
		for _, a := range before {
			if !t.dead[a.to] && carries(a.kinds) && !carries(t.listed.find(u, a.to)) {
				pairs, suspects = append(pairs, [2]int{u, a.to}), append(suspects, a.to)
			}
		}
		t.degree(&j, u, node)
	}
	slices.Sort(suspects)
	for _, u := range slices.Compact(suspects) {
		t.links(&j, u)
	}
	if apart, found := t.flood.firstApart(t.listed, pairs); found {
		j.violated(connectivity, "%s cannot reach %s", t.ids[apart[1]], t.ids[apart[0]])
	}
	j.countUnlisted()
	return j.report
}

// carries reports that a link counts for connectivity when nothing overlaps.
func carries(k kinds) bool { return k&(base|healing) != 0 && k&broken == 0 }

func (t *Tracker) arcsOf(j *judge, node Node) []arc {
	arcs := make([]arc, 0, len(node.Links))
	for _, link := range node.Links {
		if v, known := t.numbers[link.Peer]; known {
			arcs = append(arcs, arc{v, kindsOf(link)})
		} else {
			j.violated(links, "%s lists a link to %s, which is not a live node", node.ID, link.Peer)
		}
	}
	return sortArcs(arcs)
}

func (t *Tracker) links(j *judge, u int) {
	for _, a := range t.listed[u] {
		if t.dead[a.to] {
			j.violated(links, "%s lists a link to %s, which is not a live node", t.ids[u], t.ids[a.to])
		} else if t.listed.find(a.to, u) == 0 {
			j.violated(links, "%s lists a link to %s, which does not list it back", t.ids[u], t.ids[a.to])
		}
	}
	for _, a := range t.base[u] {
		if !t.dead[a.to] && t.listed.find(u, a.to)&base == 0 {
			j.violated(links, "%s has no base link for its base edge to %s", t.ids[u], t.ids[a.to])
		}
	}
}

func (t *Tracker) degree(j *judge, u int, node Node) {
	edges := baseEdges{maxTrees: node.MaxTrees, nodes: len(t.ids)}
	for _, a := range t.base[u] {
		if t.dead[a.to] {
			edges.dead++
		} else {
			edges.live++
		}
	}
	j.degreeOf(node, count(t.listed[u], base|healing), edges, t.promised)
}
