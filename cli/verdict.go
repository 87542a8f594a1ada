package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/healnode/healnode/testnet/check"
)

// drawVerdict shows what the checker measured beside the bounds, and then each
// promise that is broken or was not judged.
func drawVerdict(out *screen, r check.Report) {
	if r.Nodes == 0 {
		out.row("promises", "no node is left")
		return
	}
	shape := counted(r.Nodes, "node") + " connected"
	if r.Components != 1 {
		shape = counted(r.Nodes, "node") + " in " + counted(r.Components, "piece")
	}
	if r.Bridges > 0 {
		shape += " with " + counted(r.Bridges, "bridge")
	}
	gauges := []string{gauge(out, r, "connectivity", shape)}
	if worst := r.WorstDegree; worst.Node != "" {
		text := fmt.Sprintf("degree %d %s %d at %s", worst.Degree, versus(out, worst.Degree <= worst.Bound), worst.Bound, printable(worst.Node))
		gauges = append(gauges, gauge(out, r, "degree", text))
	}
	if r.MaxStretch > 0 {
		text := fmt.Sprintf("stretch %.2f", r.MaxStretch)
		if r.StretchBound > 0 {
			text += fmt.Sprintf(" %s %d", versus(out, r.MaxStretch <= float64(r.StretchBound)), r.StretchBound)
		}
		if r.StretchSampled {
			text += " (sampled)"
		}
		gauges = append(gauges, gauge(out, r, "stretch", text))
	}
	for i := range len(gauges) - 1 {
		gauges[i] += out.glyph("", ",")
	}
	out.wrap(faint, "promises", out.glyph("   ", " "), gauges)

	for _, v := range r.Violations {
		out.sentence(red, "BROKEN", v.Promise+": "+printable(v.Detail))
	}
	for _, v := range r.Unjudged {
		out.sentence(yellow, "unjudged", v.Promise+": "+printable(v.Detail))
	}
}

func gauge(out *screen, r check.Report, promise, text string) string {
	about := func(v check.Violation) bool { return v.Promise == promise }
	switch {
	case slices.ContainsFunc(r.Violations, about):
		return out.paint(red, out.glyph("✗ ", "")+text)
	case slices.ContainsFunc(r.Unjudged, about):
		return out.paint(yellow, out.glyph("? ", "")) + text
	default:
		return out.paint(green, out.glyph("✓ ", "")) + text
	}
}

func versus(out *screen, within bool) string {
	if within {
		return out.glyph("≤", "<=")
	}
	return ">"
}

// brokenPromises is the error of a command that found violations, or nil.
func brokenPromises(violations []check.Violation) error {
	var promises []string
	for _, v := range violations {
		if !slices.Contains(promises, v.Promise) {
			promises = append(promises, v.Promise)
		}
	}
	if len(promises) == 0 {
		return nil
	}
	return fmt.Errorf("%s broken: %s", counted(len(promises), "promise"), strings.Join(promises, ", "))
}
