package check

// degree measures each node's degree, and judges it and its places.
func (j *judge) degree(promised promises) {
	worstMatters := false
	for u, node := range j.nodes {
		edges := j.baseEdges(u)
		if j.relaxed {
			edges.carried = node.Tree.Carried
		}
		this := j.degreeOf(node, count(j.listed[u], base|healing), edges, promised)
		if promised.degree == nil {
			continue
		}
		matters := edges.dead > 0 || this.Degree > this.Bound
		if u == 0 || matters && !worstMatters || matters == worstMatters && this.tighter(j.report.WorstDegree) {
			j.report.WorstDegree, worstMatters = this, matters
		}
	}
}

func (j *judge) degreeOf(node Node, d int, edges baseEdges, promised promises) NodeDegree {
	baseDegree := edges.live + edges.dead
	if baseDegree > 0 {
		j.report.MaxDegreeRatio = max(j.report.MaxDegreeRatio, float64(d)/float64(baseDegree))
	}
	j.report.MaxDegreeIncrease = max(j.report.MaxDegreeIncrease, d-baseDegree)

	if promised.places != nil && node.Places > promised.places(edges) {
		j.violated(degree, "%s holds %d places, over its bound of %d", node.ID, node.Places, promised.places(edges))
	}
	if promised.degree == nil {
		return NodeDegree{}
	}
	this := NodeDegree{node.ID, d, promised.degree(edges)}
	if d > this.Bound {
		j.violated(degree, "%s has degree %d, over its bound of %d (base edges: %d live, %d dead)",
			node.ID, d, this.Bound, edges.live, edges.dead)
	}
	return this
}

func (d NodeDegree) tighter(other NodeDegree) bool {
	room, otherRoom := d.Bound-d.Degree, other.Bound-other.Degree
	return room < otherRoom || room == otherRoom && d.Degree > other.Degree
}

func (g *graphs) baseEdges(u int) baseEdges {
	edges := baseEdges{maxTrees: g.nodes[u].MaxTrees, nodes: len(g.ids)}
	if g.base == nil {
		edges.live, edges.dead = count(g.listed[u], base), g.nodes[u].DeadEdges
		return edges
	}
	for _, a := range g.base[u] {
		if g.alive(a.to) {
			edges.live++
		} else {
			edges.dead++
		}
	}
	return edges
}
