package experiment

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/healnode/healnode/healing/forgivinggraph"
	"github.com/healnode/healnode/testnet/internal/plot"
)

// styles use Okabe and Ito's colours, and a marker each, so that colour is never
// the only cue. Baselines are hollow.
var styles = map[string]plot.Style{
	"forgiving-graph":  {Color: "#0072b2", Marker: plot.Circle},
	"forgiving-tree":   {Color: "#009e73", Marker: plot.Triangle},
	"dash":             {Color: "#d55e00", Marker: plot.Square},
	"sdash":            {Color: "#e69f00", Marker: plot.Diamond},
	"graph-heal":       {Color: "#555555", Marker: plot.Circle, Hollow: true},
	"binary-tree-heal": {Color: "#cc79a7", Marker: plot.Square, Hollow: true},
	"line-heal":        {Color: "#56b4e9", Marker: plot.Triangle, Hollow: true},
}

// A figure plots one measure against the number of nodes.
type figure struct {
	name, measure, title, axis string
	log                        bool
	bounds                     []bound
}

// A bound is drawn if its healer is.
type bound struct {
	healer, label string
	at            func(Row) float64
}

func log2n(r Row) float64 { return math.Log2(float64(r.Nodes)) }
func lnN(r Row) float64   { return math.Log(float64(r.Nodes)) }

// forced is the depth of a level attack's tree: the increase that it forces on a
// healer that links only the dead node's neighbours, giving each at most two more.
var forced = bound{label: "lower bound if local: depth", at: func(r Row) float64 {
	return math.Log(float64((levelArity-1)*r.Nodes+1))/math.Log(levelArity) - 1
}}

// forcedOnAny is what the general attack forces on such a healer, however many links it gives.
var forcedOnAny = bound{label: "lower bound if local: ⌊log₂ log₃ n⌋", at: func(r Row) float64 {
	return math.Floor(math.Log2(lnN(r) / math.Log(generalArity)))
}}

// leastStretch is the thesis's lower bound for a star of so many nodes, once its hub
// has died, if no leaf may gain more than increase links. It holds from an increase of 2.
func leastStretch(nodes int, increase float64) float64 {
	return (math.Log(float64(nodes-1))/math.Log(increase+1) - 1) / 2
}

var figures = []figure{
	{"degree", "degree_increase", "Degree increase", "most links gained by one node", true, []bound{
		{"dash", "dash bound: 2 log₂ n", func(r Row) float64 { return 2 * log2n(r) }},
		{"forgiving-graph", "forgiving-graph bound: 2 × max-trees", func(Row) float64 { return 2 * maxTrees }},
		{"forgiving-tree", "forgiving-tree bound: 3", func(Row) float64 { return 3 }},
	}},
	{"stretch", "stretch", "Stretch", "largest growth of a distance, as a factor", true, []bound{
		{"forgiving-graph", "forgiving-graph bound: ⌈log₂ edges⌉", func(r Row) float64 { return max(1, math.Ceil(math.Log2(float64(r.Edges)))) }},
	}},
	{"id-changes", "id_changes", "Changes of component ID", "most changes at one node", false, []bound{
		{"dash", "dash bound: 2 ln n", func(r Row) float64 { return 2 * lnN(r) }},
	}},
	{"messages", "node_messages", "Messages of the busiest node", "messages sent in the whole run", true, []bound{
		{"dash", "dash, IDs alone: 2 (d + 2 log₂ n) ln n", func(r Row) float64 {
			return 2 * (r.Measures["base_max_degree"].Mean + 2*log2n(r)) * lnN(r)
		}},
	}},
	{"rounds", "rounds_per_deletion", "Repair rounds", "longest chain of messages, mean per deletion", true, []bound{
		{"dash", "dash's order of growth: log₂ n", log2n},
	}},
}

func (r *Results) figures() (files []file) {
	for _, attack := range Attacks() {
		rows := r.healed(func(row Row) bool { return row.Attack == attack })
		for _, f := range figures {
			if chart := f.chart(rows); len(chart.Series) > 0 {
				files = append(files, file{f.name + "-" + attack + ".svg", chart.SVG(), attack, chart.Title})
			}
		}
	}
	if rows := r.healed(func(row Row) bool { return !onTrees(row.Attack) }); len(rows) > 0 {
		chart := tradeOff(rows)
		files = append(files, file{"trade-off.svg", chart.SVG(), tradeOffSection, chart.Title})
	}
	return append(files, file{"timeline.svg", r.timeline, timelineSection, "Nine moments of a network that loses its nodes"})
}

// healed returns the wanted rows, but for those without healing: they end at the
// first split, where stretch is infinite and nothing else has happened.
func (r *Results) healed(wanted func(Row) bool) []Row {
	return slices.DeleteFunc(slices.Clone(r.Rows), func(row Row) bool { return row.Healer == none || !wanted(row) })
}

func (f figure) chart(rows []Row) plot.Chart {
	if len(rows) == 0 {
		return plot.Chart{}
	}
	chart := plot.Chart{
		Title:    fmt.Sprintf("%s under the %s attack", f.title, rows[0].Attack),
		Subtitle: caption(rows[0], rows[len(rows)-1]),
		X:        plot.Axis{Label: "nodes at the start, n", Log: true},
		Y:        plot.Axis{Label: f.axis, Log: f.log},
	}
	for _, name := range Healers() {
		own := slices.DeleteFunc(slices.Clone(rows), func(row Row) bool { return row.Healer != name })
		// A healer that has no component IDs has no place in their plot.
		if len(own) == 0 || f.measure == "id_changes" && own[len(own)-1].Measures[f.measure].Max == 0 {
			continue
		}
		series := plot.Series{Label: name, Style: styles[name]}
		for _, row := range own {
			e := row.Measures[f.measure]
			series.Points = append(series.Points, plot.Point{X: float64(row.Nodes), Y: e.Mean, YError: e.Error})
		}
		chart.Series = append(chart.Series, series)
		for _, b := range f.bounds {
			// Only the Forgiving Graph keeps its bounds when deaths overlap.
			if b.healer == name && (name == forgivinggraph.Name || !overlaps(rows[0].Attack)) {
				chart.Series = append(chart.Series, b.line(own, styles[name].Color))
			}
		}
	}
	if lower, has := map[string]bound{level: forced, general: forcedOnAny}[rows[0].Attack]; has && f.measure == "degree_increase" {
		chart.Series = append(chart.Series, lower.line(rows, "#222222"))
	}
	return chart
}

func (b bound) line(rows []Row, color string) plot.Series {
	line := plot.Series{Label: b.label, Style: plot.Style{Color: color}}
	for _, row := range rows {
		line.Points = append(line.Points, plot.Point{X: float64(row.Nodes), Y: b.at(row)})
	}
	return line
}

func caption(first, last Row) string {
	graphs := filepath.Base(first.Topology)
	if last.Topology != first.Topology {
		graphs += " to " + filepath.Base(last.Topology)
	}
	if first.Instances == 1 {
		return graphs + "; a single run"
	}
	return fmt.Sprintf("%s; mean of %d runs, with its standard error", graphs, first.Instances)
}

// tradeOff places each healer by the worst that any attack did to it on the
// largest topology.
func tradeOff(rows []Row) plot.Chart {
	largest := rows[len(rows)-1]
	chart := plot.Chart{
		Title:    "Degree against stretch, each under its worst attack",
		Subtitle: caption(largest, largest) + "; lower left is better",
		X:        plot.Axis{Label: "degree increase: most links gained by one node", Log: true},
		Y:        plot.Axis{Label: "stretch: largest growth of a distance", Log: true},
		Scatter:  true,
	}
	for _, name := range Healers() {
		var worst plot.Point
		for _, row := range rows {
			if row.Healer != name || row.Topology != largest.Topology {
				continue
			}
			if e := row.Measures["degree_increase"]; e.Mean > worst.X {
				worst.X, worst.XError = e.Mean, e.Error
			}
			if e := row.Measures["stretch"]; e.Mean > worst.Y {
				worst.Y, worst.YError = e.Mean, e.Error
			}
		}
		if worst.Y > 0 {
			chart.Series = append(chart.Series, plot.Series{Label: name, Style: styles[name], Points: []plot.Point{worst}})
		}
	}
	chart.Series = append(chart.Series, lowerBound(largest.Nodes))
	return chart
}

// lowerBound follows leastStretch down to 1, which holds for any healer on a star.
func lowerBound(nodes int) plot.Series {
	const least, step = 2, 1.05
	line := plot.Series{Label: fmt.Sprintf("lower bound on a star of %d nodes", nodes), Style: plot.Style{Color: "#222222"}}
	for increase := float64(least); ; increase *= step {
		stretch := leastStretch(nodes, increase)
		if line.Points = append(line.Points, plot.Point{X: increase, Y: max(stretch, 1)}); stretch <= 1 && increase > 2*least {
			return line
		}
	}
}
