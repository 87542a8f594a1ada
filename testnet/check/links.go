package check

// links judges that the nodes agree with each other, and with G′, on what is
// linked.
func (j *judge) links() {
	j.report.Nodes = len(j.nodes)
	for u, arcs := range j.listed {
		for _, a := range arcs {
			k := j.mutual.find(u, a.to)
			if k == 0 {
				j.violated(links, "%s lists a link to %s, which does not list it back", j.ids[u], j.ids[a.to])
			} else if u < a.to {
				j.report.Links++
				if k&bridge != 0 {
					j.report.Bridges++
				}
			}
			if a.kinds&base != 0 && j.base != nil && !j.guessed && j.base.find(u, a.to) == 0 {
				j.violated(links, "%s lists a base link to %s, but they share no base edge", j.ids[u], j.ids[a.to])
			}
		}
		if j.base == nil {
			continue
		}
		for _, a := range j.base[u] {
			if j.alive(a.to) && j.listed.find(u, a.to)&base == 0 {
				j.violated(links, "%s has no base link for its base edge to %s", j.ids[u], j.ids[a.to])
			}
		}
	}
}

// returned judges that no trace of healing outlasts the last dead node.
func (j *judge) returned() {
	nobodyDead := j.base != nil && len(j.base) == len(j.nodes)
	if !nobodyDead && !j.Exact {
		return
	}
	for u, node := range j.nodes {
		if node.Places > 0 {
			j.violated(restored, "%s still holds places: %d", node.ID, node.Places)
		}
		for _, a := range j.listed[u] {
			if a.kinds&healing != 0 {
				j.violated(restored, "%s still has a healing link to %s", node.ID, j.ids[a.to])
			} else if a.kinds&base != 0 && j.base != nil && j.base.find(u, a.to) == 0 {
				j.violated(restored, "%s has a link to %s, which the base graph lacks", node.ID, j.ids[a.to])
			}
		}
		if j.base == nil {
			if node.DeadEdges > 0 {
				j.violated(restored, "%s still has dead base edges: %d", node.ID, node.DeadEdges)
			}
			continue
		}
		for _, a := range j.base[u] {
			if j.listed.find(u, a.to)&base == 0 {
				j.violated(restored, "the base edge from %s to %s is not back", node.ID, j.ids[a.to])
			}
		}
	}
}
