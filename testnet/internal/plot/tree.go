package plot

import (
	"fmt"
	"strings"
)

// Tree is a repair tree. Dead lists the nodes that it stands in for, if that is known.
type Tree struct {
	Top  Branch
	Dead []int
}

// Branch is a node's place in a tree, with all below it.
type Branch struct {
	Node     int
	Children []Branch
}

func (b Branch) size() (places, leaves, levels int) {
	for _, child := range b.Children {
		p, l, h := child.size()
		places, leaves, levels = places+p, leaves+l, max(levels, h)
	}
	return places + 1, max(leaves, 1), levels + 1
}

// each visits every branch, parents first.
func (b Branch) each(visit func(Branch)) {
	visit(b)
	for _, child := range b.Children {
		child.each(visit)
	}
}

// treeColors are Okabe and Ito's. They and treeDashes share no factor in number, so
// that twenty trees all look different, and no two in a row by colour alone.
var (
	treeColors = []string{"#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"}
	treeDashes = []string{"none", "9 3", "3 2", "10 2 2 2"}
)

func treeLook(tree int) string {
	return fmt.Sprintf(`stroke="%s" stroke-width="2.2" stroke-dasharray="%s"`, treeColors[tree%len(treeColors)], treeDashes[tree%len(treeDashes)])
}

func ordered(u, v int) [2]int { return [2]int{min(u, v), max(u, v)} }

func (r Repair) treesByLink() map[[2]int]int {
	trees := map[[2]int]int{}
	for i, tree := range r.Trees {
		tree.Top.each(func(b Branch) {
			for _, child := range b.Children {
				trees[ordered(b.Node, child.Node)] = i
			}
		})
	}
	return trees
}

// A treeBox is the room that a tree has on the page.
type treeBox struct {
	tree        int
	x, y, width float64
	// slot is the width of a leaf. If that is too little, the tree goes unlabelled.
	slot     float64
	labelled bool
}

const levelHeight, captionHeight = 44, 40

// arrangeTrees sets the trees in rows from y down, and returns where the page ends.
func (r Repair) arrangeTrees(y, pageWidth float64) (boxes []treeBox, end float64) {
	const mostTrees = 40
	x, room := float64(pageMargin), pageWidth-2*pageMargin
	end = y - 36
	for i, tree := range r.Trees[:min(len(r.Trees), mostTrees)] {
		_, leaves, levels := tree.Top.size()
		wanted := 26.0
		tree.Top.each(func(b Branch) { wanted = max(wanted, textWidth(shorten(r.Labels[b.Node]))+4) })
		box := treeBox{tree: i, slot: min(wanted, room/float64(leaves))}
		box.labelled, box.width = box.slot > 0.8*wanted, min(room, max(box.slot*float64(leaves), textWidth(r.caption(i))))
		if x+box.width > pageMargin+room {
			x, y = pageMargin, end
		}
		box.x, box.y = x, y
		x, end = x+box.width+2*pageMargin, max(end, y+captionHeight+float64(levels)*levelHeight)
		boxes = append(boxes, box)
	}
	return boxes, end
}

func (r Repair) caption(tree int) string {
	const mostNamed = 3
	dead := r.Trees[tree].Dead
	places, _, _ := r.Trees[tree].Top.size()
	if len(dead) == 0 {
		return fmt.Sprintf("%d nodes", places)
	}
	var names []string
	for _, u := range dead[:min(len(dead), mostNamed)] {
		names = append(names, shorten(r.Labels[u]))
	}
	if len(dead) > mostNamed {
		names = append(names, fmt.Sprintf("and %d more", len(dead)-mostNamed))
	}
	return fmt.Sprintf("%d places for %s", places, strings.Join(names, ", "))
}

func (r Repair) drawTree(c *canvas, box treeBox) {
	top := r.Trees[box.tree].Top
	_, leaves, _ := top.size()
	c.text(box.x+box.width/2, box.y+8, ink, `text-anchor="middle"`, r.caption(box.tree))

	// Leaves take the slots in turn, and a parent stands over the middle of its children.
	next, nodes := box.x+(box.width-box.slot*float64(leaves-1))/2, new(canvas)
	var place func(b Branch, y float64) complex128
	place = func(b Branch, y float64) complex128 {
		var below []complex128
		for _, child := range b.Children {
			below = append(below, place(child, y+levelHeight))
		}
		at, shift := complex(next, y), 17.0
		if len(below) == 0 {
			next += box.slot
		} else {
			at, shift = complex(real(below[0]+below[len(below)-1])/2, y), -9
		}
		for _, child := range below {
			c.stroke(at, child, treeLook(box.tree))
		}
		nodes.dot(at, min(5, max(box.slot/2, 1.5)), ink, r.Labels[b.Node])
		if box.labelled {
			nodes.text(real(at), y+shift, ink, `font-size="11" `+haloed, shorten(r.Labels[b.Node]))
		}
		return at
	}
	place(top, box.y+captionHeight)
	c.Write(nodes.Bytes()) // over the lines
}
