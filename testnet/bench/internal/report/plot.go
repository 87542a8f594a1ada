package report

import (
	"bytes"
	"fmt"
	"html"
	"math"
)

// Point is a summary at one value of X. All of it must be positive.
type Point struct {
	X float64
	Summary
}

// Plot is a line of medians with their ranges, on logarithmic axes.
type Plot struct {
	Title, XLabel, YLabel string
	// Points are at least one, in ascending order of X.
	Points []Point
}

// The picture, and the edges of the area within its axes.
const (
	width, height            = 640, 400
	left, right, top, bottom = 70, 610, 50, 340
)

// logScale maps low to from and high to to.
func logScale(low, high, from, to float64) func(float64) float64 {
	return func(value float64) float64 { return from + (to-from)*math.Log(value/low)/math.Log(high/low) }
}

// SVG draws the plot.
func (p Plot) SVG() []byte {
	lowest, highest := math.Inf(1), 0.0
	for _, point := range p.Points {
		lowest, highest = min(lowest, point.Min), max(highest, point.Max)
	}
	firstDecade, lastDecade := int(math.Floor(math.Log10(lowest))), int(math.Floor(math.Log10(highest)))+1
	x := logScale(p.Points[0].X/1.25, p.Points[len(p.Points)-1].X*1.25, left, right)
	y := logScale(math.Pow10(firstDecade), math.Pow10(lastDecade), bottom, top)

	var svg bytes.Buffer
	draw := func(format string, args ...any) { fmt.Fprintf(&svg, format+"\n", args...) }
	label := func(x, y float64, anchor, text string) {
		draw(`<text x="%.1f" y="%.1f" text-anchor="%s">%s</text>`, x, y, anchor, html.EscapeString(text))
	}
	draw(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="13" fill="#222">`, width, height)
	draw(`<rect width="%d" height="%d" fill="#fff"/>`, width, height)
	draw(`<text x="%d" y="28" font-size="15" font-weight="bold">%s</text>`, left, html.EscapeString(p.Title))
	label((left+right)/2, height-16, "middle", p.XLabel)
	draw(`<text transform="translate(20 %d) rotate(-90)" text-anchor="middle">%s</text>`, (top+bottom)/2, html.EscapeString(p.YLabel))
	for decade := firstDecade; decade <= lastDecade; decade++ {
		value := math.Pow10(decade)
		draw(`<path d="M%d %.1fH%d" stroke="#ddd"/>`, left, y(value), right)
		label(left-8, y(value)+4, "end", number(value))
	}
	for i, point := range p.Points {
		px, py := x(point.X), y(point.Median)
		if i > 0 {
			draw(`<path d="M%.1f %.1fL%.1f %.1f" stroke="#0072b2" stroke-width="2"/>`, x(p.Points[i-1].X), y(p.Points[i-1].Median), px, py)
		}
		draw(`<path d="M%.1f %.1fV%.1f" stroke="#0072b2"/>`, px, y(point.Min), y(point.Max))
		draw(`<circle cx="%.1f" cy="%.1f" r="4" fill="#0072b2"/>`, px, py)
		label(px-7, py-8, "end", number(point.Median))
		label(px, bottom+20, "middle", number(point.X))
	}
	draw(`</svg>`)
	return svg.Bytes()
}
