package plot

import (
	"fmt"
	"math"
	"slices"
)

// Repair is a network before and after some deaths, with its repair trees below.
// A node has the same position in both.
type Repair struct {
	Title, Subtitle string
	// Labels and Dead are by node.
	Labels []string
	Dead   []bool
	// Before has every node that is drawn, and After those that are alive.
	Before, After Frame
	Trees         []Tree
}

const (
	pageMargin = 20
	deadColor  = "#d5281b"
	// haloed keeps a label legible where it crosses a line.
	haloed = `text-anchor="middle" stroke="white" stroke-width="3" stroke-linejoin="round" paint-order="stroke"`
	// mostLabels is how many nodes of a network are named. The others have a tooltip.
	mostLabels = 80
)

// SVG draws the repair.
func (r Repair) SVG() []byte {
	const panelTop, padding = 110, 44
	side := min(max(480, 64*math.Round(math.Sqrt(float64(len(r.Before.Nodes))))), 900)
	width := 2*side + 3*pageMargin
	boxes, height := r.arrangeTrees(panelTop+side+56, width)

	c := newCanvas(width, height, r.Title)
	c.text(pageMargin, 48, faint, "", r.Subtitle)
	r.drawKey(c, 72)

	// The new links count too, so that they come out short.
	positions := spiral(len(r.Labels))
	Frame{Nodes: r.Before.Nodes, Links: slices.Concat(r.Before.Links, r.After.Links)}.layOut(positions)
	for i, heading := range []string{"Before", "After"} {
		x := pageMargin + float64(i)*(side+pageMargin)
		c.text(x, panelTop-8, ink, `font-size="14" font-weight="bold"`, heading)
		c.printf(`<rect x="%g" y="%d" width="%g" height="%[3]g" rx="6" fill="none" stroke="#dddddd"/>`, x, panelTop, side)
		pixel := r.Before.fit(positions, complex(x+side/2, panelTop+side/2), side-2*padding)
		if i == 0 {
			r.drawNetwork(c, r.Before, nil, pixel)
		} else {
			r.drawNetwork(c, r.After, r.treesByLink(), pixel)
		}
	}

	if len(boxes) > 0 {
		c.text(pageMargin, panelTop+side+30, ink, `font-size="14" font-weight="bold"`, "Repair trees")
		c.text(pageMargin+112, panelTop+side+30, faint, "", "Each stands in for dead nodes. A line between two nodes of a tree is a link between them above.")
	}
	for _, box := range boxes {
		r.drawTree(c, box)
	}
	if more := len(r.Trees) - len(boxes); more > 0 {
		c.text(pageMargin, height-10, faint, "", fmt.Sprintf("and %d more", more))
	}
	return c.finish()
}

func (r Repair) drawKey(c *canvas, y float64) {
	x := float64(pageMargin)
	entry := func(text string, draw func()) {
		draw()
		c.text(x+32, y+4, faint, "", text)
		x += 50 + letterWidth*float64(len(text))
	}
	stroke := func(look string) func() { return func() { c.stroke(complex(x, y), complex(x+26, y), look) } }
	entry("killed", func() { c.cross(complex(x+18, y), "killed") })
	entry("gained a link", func() { c.dot(complex(x+18, y), 5, ink, "gained a link") })
	entry("base edge", stroke(baseLook))
	entry("edge to a killed node", stroke(lostLook))
	entry("healing link, in the style of its tree", stroke(treeLook(0)))
	if slices.ContainsFunc(r.After.Links, func(l Link) bool { return l.Bridge }) {
		entry("bridge", stroke(bridgeLook))
	}
}

const (
	baseLook   = `stroke="#b4b4b4"`
	lostLook   = `stroke="` + deadColor + `" stroke-opacity="0.6" stroke-dasharray="2 3"`
	bridgeLook = `stroke="` + ink + `" stroke-width="3" stroke-dasharray="0.1 6" stroke-linecap="round"`
)

func (r Repair) drawNetwork(c *canvas, f Frame, trees map[[2]int]int, pixel func(int) complex128) {
	gained := map[int]bool{}
	for _, l := range f.Links {
		if !l.Added && (r.Dead[l.From] || r.Dead[l.To]) {
			c.stroke(pixel(l.From), pixel(l.To), lostLook)
		} else if !l.Added {
			c.stroke(pixel(l.From), pixel(l.To), baseLook)
		}
	}
	for _, l := range f.Links {
		gained[l.From], gained[l.To] = gained[l.From] || l.Added, gained[l.To] || l.Added
		if tree, inTree := trees[ordered(l.From, l.To)]; inTree {
			c.stroke(pixel(l.From), pixel(l.To), treeLook(tree))
		} else if l.Bridge {
			c.stroke(pixel(l.From), pixel(l.To), bridgeLook)
		} else if l.Added {
			c.stroke(pixel(l.From), pixel(l.To), `stroke="`+faint+`" stroke-width="2.2"`)
		}
	}

	var labelled []int
	for _, u := range f.Nodes {
		switch {
		case r.Dead[u]:
			c.cross(pixel(u), r.Labels[u])
		case gained[u]:
			c.dot(pixel(u), 5, ink, r.Labels[u])
		default:
			c.dot(pixel(u), 3.2, "#8c8c8c", r.Labels[u])
		}
		if r.Dead[u] || gained[u] {
			labelled = slices.Insert(labelled, 0, u)
		} else if len(r.Before.Nodes) <= mostLabels {
			labelled = append(labelled, u)
		}
	}
	r.drawLabels(c, labelled[:min(len(labelled), mostLabels)], pixel)
}

// drawLabels puts each label above its node or below it, and leaves out one that
// would cover an earlier one.
func (r Repair) drawLabels(c *canvas, nodes []int, pixel func(int) complex128) {
	type extent struct{ x, y, width float64 }
	var placed []extent
	for _, u := range nodes {
		text, color := shorten(r.Labels[u]), ink
		if r.Dead[u] {
			color = deadColor
		}
		for _, shift := range []float64{-9, 17} {
			e := extent{real(pixel(u)), imag(pixel(u)) + shift, textWidth(text)}
			if !slices.ContainsFunc(placed, func(o extent) bool { return math.Abs(o.y-e.y) < 11 && 2*math.Abs(o.x-e.x) < o.width+e.width }) {
				placed = append(placed, e)
				c.text(e.x, e.y, color, `font-size="11" `+haloed, text)
				break
			}
		}
	}
}

func (c *canvas) stroke(from, to complex128, look string) {
	c.printf(`<path d="M%.1f %.1fL%.1f %.1f" %s/>`, real(from), imag(from), real(to), imag(to), look)
}

func (c *canvas) dot(at complex128, radius float64, color, tooltip string) {
	c.printf(`<circle cx="%.1f" cy="%.1f" r="%g" fill="%s"><title>%s</title></circle>`, real(at), imag(at), radius, color, escape(tooltip))
}

func (c *canvas) cross(at complex128, tooltip string) {
	c.printf(`<path d="M%.1f %.1fm-5-5l10 10m0-10l-10 10" stroke="%s" stroke-width="3"><title>%s</title></path>`, real(at), imag(at), deadColor, escape(tooltip))
}

// letterWidth is about that of the font's average letter.
const letterWidth = 5.8

func textWidth(text string) float64 { return 4 + 1.1*letterWidth*float64(len([]rune(text))) }

// shorten keeps both ends of a long label, since names often differ only at one.
func shorten(label string) string {
	const longest = 14
	if letters := []rune(label); len(letters) > longest {
		return string(letters[:longest/2]) + "…" + string(letters[len(letters)-longest/2+1:])
	}
	return label
}
