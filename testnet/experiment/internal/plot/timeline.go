package plot

import (
	"fmt"
	"math"
	"math/cmplx"
	"strings"
)

// Timeline is a grid of pictures of one network, as it loses nodes.
type Timeline struct {
	Title string
	// Nodes is the number of nodes at the start.
	Nodes  int
	Frames []Frame
}

// Frame is the network at one moment. It must be connected.
type Frame struct {
	Caption string
	Nodes   []int
	Links   []Link
}

// Link is a base edge, or else was Added by healing.
type Link struct {
	From, To int
	Added    bool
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
	positions := make([]complex128, t.Nodes)
	for u := range positions {
		positions[u] = cmplx.Rect(math.Sqrt(float64(u)), float64(u)*math.Pi*(3-math.Sqrt(5)))
	}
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

// layOut moves the nodes until their distances on paper are near those in hops,
// by stress majorization.
func (f Frame) layOut(positions []complex128) {
	const passes = 300
	hops := f.hops(len(positions))
	for range passes {
		for _, u := range f.Nodes {
			var sum, weights complex128
			for _, v := range f.Nodes {
				if away := positions[u] - positions[v]; away != 0 {
					weight := complex(1/(hops[u][v]*hops[u][v]), 0)
					sum += weight * (positions[v] + away*complex(hops[u][v]/cmplx.Abs(away), 0))
					weights += weight
				}
			}
			positions[u] = sum / weights
		}
	}
}

// hops returns all distances, by Floyd and Warshall's method.
func (f Frame) hops(nodes int) [][]float64 {
	hops := make([][]float64, nodes)
	for _, u := range f.Nodes {
		hops[u] = make([]float64, nodes)
		for _, v := range f.Nodes {
			hops[u][v] = float64(nodes)
		}
	}
	for _, l := range f.Links {
		hops[l.From][l.To], hops[l.To][l.From] = 1, 1
	}
	for _, via := range f.Nodes {
		for _, u := range f.Nodes {
			for _, v := range f.Nodes {
				hops[u][v] = min(hops[u][v], hops[u][via]+hops[via][v])
			}
		}
	}
	return hops
}

// fit returns where each node falls in a square of the given centre and side.
func (f Frame) fit(positions []complex128, center complex128, side float64) func(node int) complex128 {
	low, high := positions[f.Nodes[0]], positions[f.Nodes[0]]
	for _, u := range f.Nodes {
		x, y := real(positions[u]), imag(positions[u])
		low, high = complex(min(real(low), x), min(imag(low), y)), complex(max(real(high), x), max(imag(high), y))
	}
	zoom := complex(side/max(real(high-low), imag(high-low)), 0)
	return func(node int) complex128 { return center + (positions[node]-(low+high)/2)*zoom }
}
