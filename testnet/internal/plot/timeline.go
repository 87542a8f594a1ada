package plot

import (
	"fmt"
	"strings"
)

// Timeline is a grid of pictures of one network, as it loses nodes.
type Timeline struct {
	Title string
	// Nodes is the number of nodes at the start.
	Nodes  int
	Frames []Frame
}

// Frame is the network at one moment.
type Frame struct {
	Caption string
	Nodes   []int
	Links   []Link
}

// Link is a base edge, or else was Added by healing or as a Bridge.
type Link struct {
	From, To      int
	Added, Bridge bool
}

// SVG draws the timeline.
func (t Timeline) SVG() []byte {
	const (
		columns, side, margin = 3, 260, 16
		baseColor, addedColor = "#a8a8a8", "#d5281b"
	)
	rows := (len(t.Frames) + columns - 1) / columns
	c := newCanvas(columns*side+20, float64(rows*(side+16)+66), t.Title)
	c.line(20, 43, 44, 43, baseColor, 1)
	c.text(50, 47, faint, "", "base edge")
	c.line(130, 43, 154, 43, addedColor, 1.7)
	c.text(160, 47, faint, "", "link added by healing")

	// Each layout starts from the one before, so that the eye can follow a node.
	positions := spiral(t.Nodes)
	for i, f := range t.Frames {
		f.layOut(positions)
		corner := complex(float64(10+i%columns*side), float64(58+i/columns*(side+16)))
		pixel := f.fit(positions, corner+complex(side/2, side/2), side-2*margin)
		// One path of each kind keeps the file small. A node is a stroke of no length.
		var base, added, nodes strings.Builder
		stroke := func(path *strings.Builder, from, to int) {
			fmt.Fprintf(path, "M%.0f %.0fL%.0f %.0f", real(pixel(from)), imag(pixel(from)), real(pixel(to)), imag(pixel(to)))
		}
		for _, l := range f.Links {
			if l.Added {
				stroke(&added, l.From, l.To)
			} else {
				stroke(&base, l.From, l.To)
			}
		}
		for _, u := range f.Nodes {
			stroke(&nodes, u, u)
		}
		c.printf(`<path d="%s" stroke="%s"/>`, &base, baseColor)
		c.printf(`<path d="%s" stroke="%s" stroke-width="1.7"/>`, &added, addedColor)
		c.printf(`<path d="%s" stroke="%s" stroke-width="4.8" stroke-linecap="round"/>`, &nodes, ink)
		c.text(real(corner)+side/2, imag(corner)+side+4, ink, `text-anchor="middle"`, f.Caption)
	}
	return c.finish()
}
