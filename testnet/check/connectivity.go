package check

import "slices"

// maxBridges is a leader's parent and two children in the heap of leaders.
const maxBridges = 3

// connectivity judges that survivors which G′ connects can reach each other.
func (j *judge) connectivity() {
	var pieces []int
	pieces, j.report.Components = j.usable.components()

	bridgesCount := j.Disturbed || j.anyBroken || j.relaxed
	if j.base == nil || j.guessed {
		// The nodes were found as one overlay, so they must be one. Bridges
		// count, since G′ itself may be in pieces.
		for u, root := range pieces {
			if u == root && u > 0 {
				j.violated(connectivity, "%s cannot reach %s", j.ids[u], j.ids[0])
			}
		}
		if j.base == nil && !bridgesCount && j.report.Bridges > 0 {
			j.unjudged(connectivity, "without the base graph it is not known whether healing should have made the bridges needless")
		}
		return
	}

	needed := pieces
	if !bridgesCount && j.report.Bridges > 0 {
		needed, _ = j.healed.components()
	}
	// Live nodes are numbered first, so a survivor's root in G′ is a survivor.
	roots, _ := j.base.components()
	told := make([]bool, len(j.nodes))
	for u, piece := range needed {
		root := roots[u]
		if piece == needed[root] || told[piece] {
			continue
		}
		told[piece] = true
		if pieces[u] == pieces[root] {
			j.violated(connectivity, "%s reaches %s only over a bridge", j.ids[u], j.ids[root])
		} else {
			j.violated(connectivity, "%s cannot reach %s", j.ids[u], j.ids[root])
		}
	}
}

// bridges judges that bridges are few, and stand only where nothing else does.
func (j *judge) bridges() {
	if !slices.ContainsFunc(j.listed, func(arcs []arc) bool { return count(arcs, bridge) > 0 }) {
		return
	}
	limit := maxBridges
	if j.anyBroken {
		limit++
	}
	pieces, _ := j.healed.components()
	for u, arcs := range j.listed {
		if held := count(arcs, bridge); held > limit {
			j.violated(bridges, "%s has %d bridges, over the limit of %d", j.ids[u], held, limit)
		}
		for _, a := range j.mutual[u] {
			if u < a.to && a.kinds&bridge != 0 && pieces[u] == pieces[a.to] {
				j.violated(bridges, "%s and %s hold a bridge, but are connected without it", j.ids[u], j.ids[a.to])
			}
		}
	}
}

// count returns how many arcs are of any of the wanted kinds.
func count(arcs []arc, wanted kinds) (n int) {
	for _, a := range arcs {
		if a.kinds&wanted != 0 {
			n++
		}
	}
	return n
}
