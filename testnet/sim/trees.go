package sim

import (
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/internal/plot"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// repairTrees returns the trees of two or more that stand in for the dead.
func repairTrees(w *world.World) []plot.Tree {
	places := map[healing.Seat]healing.Place{}
	var tops []healing.Seat
	for _, node := range w.In(world.Running) {
		status := w.Status(node)
		for _, place := range status.Places {
			seat := healing.Seat{ID: status.ID, Number: place.Number}
			// The Forgiving Tree's places are parts of one tree that spans the overlay.
			if places[seat] = place; place.Top && status.Tree == nil {
				tops = append(tops, seat)
			}
		}
	}

	var trees []plot.Tree
	for _, top := range tops {
		var tree plot.Tree
		var grow func(healing.Seat) plot.Branch
		grow = func(seat healing.Seat) plot.Branch {
			place, branch := places[seat], plot.Branch{Node: world.Index(string(seat.ID))}
			delete(places, seat) // a broken repair could have left a cycle
			for _, id := range place.StandsFor {
				tree.Dead = append(tree.Dead, world.Index(string(id)))
			}
			for _, child := range place.Children {
				branch.Children = append(branch.Children, grow(child))
			}
			return branch
		}
		if tree.Top = grow(top); len(tree.Top.Children) > 0 {
			slices.Sort(tree.Dead)
			tree.Dead = slices.Compact(tree.Dead)
			trees = append(trees, tree)
		}
	}
	if len(trees) == 0 {
		return linkTrees(w)
	}
	return trees
}

// linkTrees serves the protocols that keep no trees of places: it returns each
// connected set of healing links, from the node that is nearest to all the others.
func linkTrees(w *world.World) (trees []plot.Tree) {
	links := make([][]int, w.Len())
	for _, node := range w.In(world.Running) {
		for _, link := range w.Status(node).Links {
			if slices.Contains(link.Kinds, overlay.Healing) {
				links[node] = append(links[node], world.Index(string(link.ID)))
			}
		}
	}
	drawn := make([]bool, len(links))
	for node, peers := range links {
		if drawn[node] || len(peers) == 0 {
			continue
		}
		// The middle of a longest path is the centre of a tree.
		order, _ := search(links, node)
		order, parents := search(links, order[len(order)-1])
		var path []int
		for u := order[len(order)-1]; u >= 0; u = parents[u] {
			path = append(path, u)
		}
		order, parents = search(links, path[len(path)/2])
		children := map[int][]plot.Branch{}
		for _, u := range slices.Backward(order) {
			drawn[u], children[parents[u]] = true, append(children[parents[u]], plot.Branch{Node: u, Children: children[u]})
		}
		trees = append(trees, plot.Tree{Top: children[-1][0]})
	}
	return trees
}

// search goes breadth first. The parent of from is -1.
func search(links [][]int, from int) (order []int, parents map[int]int) {
	order, parents = []int{from}, map[int]int{from: -1}
	for i := 0; i < len(order); i++ {
		for _, peer := range links[order[i]] {
			if _, seen := parents[peer]; !seen {
				order, parents[peer] = append(order, peer), order[i]
			}
		}
	}
	return order, parents
}
