package watch

import "slices"

// region is a connected piece of the dead in the base graph.
type region struct {
	dead []int
	// border has the surviving end of each base edge that leaves the region.
	border []int
}

func regionsOf(g graph) (regions []region) {
	around := map[int][]int{}
	for _, e := range g.Base {
		around[e[0]], around[e[1]] = append(around[e[0]], e[1]), append(around[e[1]], e[0])
	}
	seen := map[int]bool{}
	for _, n := range g.Nodes {
		if seen[n.Key] || !g.isDead(n.Key) {
			continue
		}
		r := region{dead: []int{n.Key}}
		seen[n.Key] = true
		for i := 0; i < len(r.dead); i++ {
			for _, key := range around[r.dead[i]] {
				if !g.isDead(key) {
					r.border = append(r.border, key)
				} else if !seen[key] {
					seen[key], r.dead = true, append(r.dead, key)
				}
			}
		}
		regions = append(regions, r)
	}
	return regions
}

// assignDead fills in which dead nodes each tree of g stands in for.
func (p *picture) assignDead(g graph) {
	if p.protocol == "forgiving-tree" {
		for i := range g.Trees {
			g.Trees[i].Dead = p.deadAncestors(g, g.Trees[i])
		}
	} else {
		for _, r := range regionsOf(g) {
			for _, i := range r.trees(g.Trees) {
				g.Trees[i].Dead = append(g.Trees[i].Dead, r.dead...)
			}
		}
	}
	for i := range g.Trees {
		slices.Sort(g.Trees[i].Dead)
		g.Trees[i].Dead = slices.Compact(g.Trees[i].Dead)
	}
}

// trees returns the indexes of those that stand in for the region: the ones whose
// places say so, or else the smallest that spans its border.
func (r region) trees(trees []tree) (indexes []int) {
	smallest := -1
	for i, t := range trees {
		hosts, says, claims := map[int]bool{}, false, false
		for _, v := range t.Vertices {
			hosts[v.Host], says = true, says || len(v.For) > 0
			claims = claims || slices.ContainsFunc(v.For, func(key int) bool { return slices.Contains(r.dead, key) })
		}
		// A region with one neighbour needs no link, and so no tree but a lone place.
		spans := (len(r.border) > 1 || len(t.Vertices) == len(r.border)) && !slices.ContainsFunc(r.border, func(key int) bool { return !hosts[key] })
		if claims {
			indexes = append(indexes, i)
		} else if spans && !says && (smallest < 0 || len(t.Vertices) < len(trees[smallest].Vertices)) {
			smallest = i
		}
	}
	if indexes == nil && smallest >= 0 {
		return []int{smallest}
	}
	return indexes
}

// deadAncestors serves the Forgiving Tree, which heals only its spanning tree: a
// tree stands in for the dead between its nodes and their next live ancestors.
func (p *picture) deadAncestors(g graph, t tree) []int {
	dead, seats := []int{}, seatsOf([]tree{t})
	for _, v := range t.Vertices {
		status := p.byID[g.node(v.Host).ID].status
		if v.Number != 0 || status == nil || status.Tree == nil {
			continue
		}
		var above []int
		within := true
		for _, ancestor := range status.Tree.Ancestors {
			if n := p.byID[ancestor.ID]; n != nil && g.isDead(n.key) {
				above = append(above, n.key)
			} else {
				within = n != nil && seats[seat{Host: n.key}]
				break
			}
		}
		// What is above the top belongs to another tree. Only helpers show which is the top.
		if t.hasPlaces() && v.Parent >= 0 || !t.hasPlaces() && within {
			dead = append(dead, above...)
		}
	}
	return dead
}
