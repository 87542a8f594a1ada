// Package plot draws the figures of experiments and simulations as SVG. It is this small
// because every daemon links it: a plotting library would bring its fonts along.
package plot

import (
	"bytes"
	"encoding/xml"
	"fmt"
)

const (
	ink   = "#222222"
	faint = "#666666"
)

// Marker is the shape of a series' points.
type Marker int

// The markers. A series without one is a bound, and is drawn dashed.
const (
	Circle Marker = iota + 1
	Square
	Triangle
	Diamond
)

// Style is how a series looks.
type Style struct {
	Color  string
	Marker Marker
	Hollow bool
}

// A canvas is an SVG document under way. Its background is white, so that it can
// be read on a dark page.
type canvas struct{ bytes.Buffer }

func newCanvas(width, height float64, title string) *canvas {
	c := new(canvas)
	c.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%g" height="%g" viewBox="0 0 %[1]g %[2]g" `+
		`font-family="Helvetica, Arial, sans-serif" font-size="12" role="img">`, width, height)
	c.printf(`<title>%s</title>`, escape(title))
	c.printf(`<rect width="100%%" height="100%%" fill="white"/>`)
	c.text(20, 28, ink, `font-size="16" font-weight="bold"`, title)
	return c
}

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(c, format+"\n", args...) }

func (c *canvas) finish() []byte {
	c.printf(`</svg>`)
	return c.Bytes()
}

func (c *canvas) text(x, y float64, color, attributes, text string) {
	c.printf(`<text x="%.1f" y="%.1f" fill="%s" %s>%s</text>`, x, y, color, attributes, escape(text))
}

func (c *canvas) line(x1, y1, x2, y2 float64, color string, width float64) {
	c.printf(`<path d="M%.1f %.1fL%.1f %.1f" stroke="%s" stroke-width="%g"/>`, x1, y1, x2, y2, color, width)
}

func (c *canvas) marker(x, y float64, s Style) {
	outline, fill := map[Marker]string{
		Circle:   "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0z",
		Square:   "m-3.5-3.5h7v7h-7z",
		Triangle: "m0-4.5l4.3 7.8h-8.6z",
		Diamond:  "m0-6l6 6l-6 6l-6-6z",
	}[s.Marker], s.Color
	if s.Hollow {
		fill = "white"
	}
	if outline != "" {
		c.printf(`<path d="M%.1f %.1f%s" fill="%s" stroke="%s" stroke-width="1.4"/>`, x, y, outline, fill, s.Color)
	}
}

func escape(text string) string {
	var out bytes.Buffer
	_ = xml.EscapeText(&out, []byte(text)) // a buffer cannot fail
	return out.String()
}
