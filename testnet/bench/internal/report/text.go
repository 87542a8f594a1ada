package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
)

// Hardware names the processor.
func (m Machine) Hardware() string { return fmt.Sprintf("%d cores of %s", m.Cores, m.CPU) }

func (m Machine) String() string {
	return fmt.Sprintf("%s, Linux %s, %s; load average %.1f at the start", m.Hardware(), m.Kernel, m.Go, m.Load)
}

// String returns the row as a table, with a line for each figure and contestant.
func (r Row) String() string {
	var aligned strings.Builder
	table := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\t\t\tmedian\trange\tsamples\tratio\ttarget")
	for _, f := range r.Figures {
		name, target := f.Name, ""
		if f.Target != nil {
			target = fmt.Sprintf("%s: %s", f.Target, strings.ToUpper(string(f.Verdict)))
		}
		for _, result := range f.Results {
			fmt.Fprintf(table, "\t%s\t%s\t%s\t%s\n", name, result.Contestant, result.cells(f.Unit), target)
			name, target = "", ""
		}
	}
	_ = table.Flush()

	var text strings.Builder
	fmt.Fprintf(&text, "%s: %s\n", r.Name, r.Work)
	for line := range strings.Lines(aligned.String()) {
		fmt.Fprintln(&text, strings.TrimRight(line, " \n"))
	}
	for _, reason := range r.Skipped {
		fmt.Fprintln(&text, "  skipped:", reason)
	}
	for _, failure := range r.Failures {
		fmt.Fprintln(&text, "  FAILED:", failure)
	}
	return text.String()
}

func (r Result) cells(unit string) string {
	if r.Summary == nil {
		return "-\t\t0\t"
	}
	against := ""
	if r.Ratio != nil {
		against = ratio(*r.Ratio)
	}
	return fmt.Sprintf("%s %s\t%s to %s\t%d\t%s", number(r.Median), unit, number(r.Min), number(r.Max), len(r.Samples), against)
}

// Tally counts the verdicts, in a sentence.
func (r Report) Tally() string {
	count := map[Verdict]int{}
	for _, row := range r.Rows {
		for _, f := range row.Figures {
			count[f.Verdict]++
		}
	}
	return fmt.Sprintf("Targets: %d %s, %d %s, %d %s. The run took %.0f s.",
		count[Met], Met, count[Missed], Missed, count[Unmeasured], Unmeasured, r.Seconds)
}

// number keeps three digits, or all before the point. It never shows a share
// that falls short as 100.
func number(value float64) string {
	if value > 99.9 && value < 100 {
		return "99.9"
	}
	if math.Abs(value) >= 100 {
		return strconv.FormatFloat(value, 'f', 0, 64)
	}
	return strconv.FormatFloat(value, 'g', 3, 64)
}

func ratio(value float64) string {
	if value > 0 && value < 0.5 {
		return "1/" + number(1/value) + " ×"
	}
	return number(value) + " ×"
}
