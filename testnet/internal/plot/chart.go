package plot

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Chart is a plot of at least one series.
type Chart struct {
	Title, Subtitle string
	X, Y            Axis
	Series          []Series
	// Scatter puts each label next to its point, and not in the margin.
	Scatter bool
}

// Axis says what one direction of a chart shows.
type Axis struct {
	Label string
	Log   bool
}

// Series is a line through at least one point, from left to right.
type Series struct {
	Label  string
	Style  Style
	Points []Point
}

// Point is a value with its error bars.
type Point struct{ X, Y, XError, YError float64 }

const (
	chartWidth, chartHeight = 800, 440
	left, top, bottom       = 70, 64, chartHeight - 52
	lineHeight              = 15
)

// SVG draws the chart.
func (ch Chart) SVG() []byte {
	right := chartWidth - 250.0
	if ch.Scatter {
		right = chartWidth - 30
	}
	var xs, ys []float64
	for _, s := range ch.Series {
		for _, p := range s.Points {
			// A long error bar may be cut off below, where it could reach zero.
			xs = append(xs, max(p.X-p.XError, p.X/2), p.X+p.XError)
			ys = append(ys, max(p.Y-p.YError, p.Y/2), p.Y+p.YError)
		}
	}
	if ch.Scatter {
		xs = append(xs, 1.6*slices.Max(xs)) // room for the last label
	}
	x, y := newScale(xs, ch.X.Log, left, right), newScale(ys, ch.Y.Log, bottom, top)

	c := newCanvas(chartWidth, chartHeight, ch.Title)
	c.text(20, 46, faint, "", ch.Subtitle)
	ch.drawAxes(c, x, y)
	for _, s := range slices.Backward(ch.Series) {
		s.draw(c, x, y)
	}
	if ch.Scatter {
		ch.labelPoints(c, x, y)
	} else {
		ch.labelLines(c, x, y)
	}
	return c.finish()
}

func (ch Chart) drawAxes(c *canvas, x, y scale) {
	const grid = "#e8e8e8"
	for _, tick := range ch.xTicks(x) {
		c.line(x.pixel(tick), top, x.pixel(tick), bottom, grid, 1)
		c.text(x.pixel(tick), bottom+17, faint, `text-anchor="middle"`, fmt.Sprintf("%.6g", tick))
	}
	for _, tick := range y.ticks() {
		c.line(left, y.pixel(tick), x.to, y.pixel(tick), grid, 1)
		c.text(left-7, y.pixel(tick)+4, faint, `text-anchor="end"`, fmt.Sprintf("%.6g", tick))
	}
	c.line(left, bottom, x.to, bottom, faint, 1)
	c.line(left, bottom, left, top, faint, 1)
	c.text((left+x.to)/2, bottom+38, ink, `text-anchor="middle"`, ch.X.caption(x))
	c.text(-(top+bottom)/2, 24, ink, `text-anchor="middle" transform="rotate(-90)"`, ch.Y.caption(y))
}

// xTicks marks a line chart where its points are, as far as the numbers fit.
func (ch Chart) xTicks(x scale) (ticks []float64) {
	const tickWidth = 40
	if ch.Scatter {
		return x.ticks()
	}
	for _, p := range ch.Series[0].Points {
		if len(ticks) == 0 || x.pixel(p.X)-x.pixel(ticks[len(ticks)-1]) >= tickWidth {
			ticks = append(ticks, p.X)
		}
	}
	return ticks
}

func (a Axis) caption(s scale) string {
	if s.log {
		return a.Label + " (log scale)"
	}
	return a.Label
}

func (s Series) draw(c *canvas, x, y scale) {
	var path []string
	for _, p := range s.Points {
		path = append(path, fmt.Sprintf("%.1f %.1f", x.pixel(p.X), y.pixel(p.Y)))
	}
	stroke := `stroke-width="2.2"`
	if s.Style.Marker == 0 {
		stroke = `stroke-width="1.3" stroke-dasharray="6 4"`
		if p := s.Points[0]; len(s.Points) == 1 {
			path = []string{fmt.Sprintf("%.1f %.1fH%.1f", x.from, y.pixel(p.Y), x.to)}
		}
	} else if s.Style.Hollow {
		stroke = `stroke-width="1.2"`
	}
	c.printf(`<path d="M%s" fill="none" stroke="%s" %s/>`, strings.Join(path, "L"), s.Style.Color, stroke)
	for _, p := range s.Points {
		if p.YError > 0 {
			c.line(x.pixel(p.X), y.pixel(p.Y-p.YError), x.pixel(p.X), y.pixel(p.Y+p.YError), s.Style.Color, 1.2)
		}
		if p.XError > 0 {
			c.line(x.pixel(p.X-p.XError), y.pixel(p.Y), x.pixel(p.X+p.XError), y.pixel(p.Y), s.Style.Color, 1.2)
		}
		c.marker(x.pixel(p.X), y.pixel(p.Y), s.Style)
	}
}

func (s Series) last() Point { return s.Points[len(s.Points)-1] }

// downwards returns the series by the height of their last points.
func (ch Chart) downwards() []Series {
	return slices.SortedStableFunc(slices.Values(ch.Series), func(a, b Series) int { return cmp.Compare(b.last().Y, a.last().Y) })
}

// labelLines names each line in the margin, as near to its end as the others allow.
func (ch Chart) labelLines(c *canvas, x, y scale) {
	series := ch.downwards()
	heights := make([]float64, len(series))
	for i, s := range series {
		if heights[i] = y.pixel(s.last().Y); i > 0 {
			heights[i] = max(heights[i], heights[i-1]+lineHeight)
		}
	}
	for i, s := range slices.Backward(series) {
		height := min(heights[i], bottom-lineHeight*float64(len(series)-1-i))
		c.line(x.pixel(s.last().X)+7, y.pixel(s.last().Y), x.to+10, height, s.Style.Color, 0.5)
		c.marker(x.to+18, height, s.Style)
		if s.Style.Marker == 0 {
			c.text(x.to+14, height+4, faint, `font-style="italic"`, s.Label)
		} else {
			c.text(x.to+28, height+4, ink, "", s.Label)
		}
	}
}

// labelPoints names each point at its right, below any label that is in the way.
func (ch Chart) labelPoints(c *canvas, x, y scale) {
	const labelWidth = 100
	var placed []Point
	for _, s := range ch.downwards() {
		p := s.last()
		if s.Style.Marker == 0 {
			c.text(x.pixel(p.X)+6, y.pixel(p.Y)+4, faint, `font-style="italic"`, s.Label)
			continue
		}
		at := Point{X: x.pixel(p.X+p.XError) + 9, Y: y.pixel(p.Y)}
		for _, other := range placed {
			if math.Abs(other.X-at.X) < labelWidth && at.Y < other.Y+lineHeight {
				at.Y = other.Y + lineHeight
			}
		}
		placed = append(placed, at)
		if at.Y != y.pixel(p.Y) {
			c.line(x.pixel(p.X), y.pixel(p.Y), at.X-2, at.Y, s.Style.Color, 0.5)
		}
		// The halo keeps a label legible where it crosses another's error bar.
		c.text(at.X, at.Y+4, ink, `stroke="white" stroke-width="3" paint-order="stroke"`, s.Label)
	}
}
