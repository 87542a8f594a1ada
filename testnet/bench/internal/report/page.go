package report

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Page is a Markdown page whose tables show figures. People write its words, and
// Fill its numbers.
//
// A line of a table is filled if its first cell has a comment, which names a row
// and one of its figures:
//
//	| 32 processes | healnode | memberlist | Ratio |
//	| --- | --- | --- | --- |
//	| the busiest is killed <!-- kill: the busiest --> | 36 ms (27 to 43) | 7.8 s | 1/216 |
//
// Each further column is headed by a contestant, or by Ratio, which compares the
// first contestant with the one on its left. A line whose comment names only a
// row says how that was run, under the heads Rounds and Commit.
type Page string

// Run says how a row was run.
type Run struct {
	// Key is the row's name in the page's comments.
	Key    string
	Rounds int
	Commit string
}

const noFigure = "–"

var lineKey = regexp.MustCompile(`^\|[^|]*<!-- ([^|]*?)(?:: ([^|:]*))? -->`)

// Keys returns the rows that the page shows.
func (p Page) Keys() (keys []string) {
	for line := range strings.Lines(string(p)) {
		if match := lineKey.FindStringSubmatch(line); match != nil && !slices.Contains(keys, match[1]) {
			keys = append(keys, match[1])
		}
	}
	return keys
}

// Fill returns the page with the figures of one row. All other lines stay as they are.
func (p Page) Fill(row Row, run Run) (Page, error) {
	lines := strings.Split(string(p), "\n")
	var heads []string
	for i, line := range lines {
		cells := strings.Split(strings.Trim(line, "| "), " | ")
		if i == 0 || !strings.HasPrefix(lines[i-1], "|") {
			heads = cells
		}
		match := lineKey.FindStringSubmatch(line)
		if match == nil || match[1] != run.Key {
			continue
		}
		cells = cells[:1]
		for column := 1; column < len(heads); column++ {
			cell, err := row.cell(run, match[2], heads[column-1], heads[column])
			if err != nil {
				return p, fmt.Errorf("line %d: %w", i+1, err)
			}
			cells = append(cells, cell)
		}
		lines[i] = "| " + strings.Join(cells, " | ") + " |"
	}
	return Page(strings.Join(lines, "\n")), nil
}

func (r Row) cell(run Run, figure, headOnLeft, head string) (string, error) {
	if figure == "" {
		cell, known := map[string]string{"Rounds": strconv.Itoa(run.Rounds), "Commit": run.Commit}[head]
		if !known {
			return "", fmt.Errorf("the column %q is neither Rounds nor Commit, so the comment must name a figure", head)
		}
		return cell, nil
	}
	i := slices.IndexFunc(r.Figures, func(f Figure) bool { return f.Name == figure })
	if i < 0 {
		return "", fmt.Errorf("the row %s has no figure %q", r.Name, figure)
	}
	f, contestant := r.Figures[i], head
	if head == "Ratio" {
		contestant = headOnLeft
	}
	j := slices.IndexFunc(f.Results, func(result Result) bool { return result.Contestant == contestant })
	switch {
	case j < 0:
		return "", fmt.Errorf("the row %s has no contestant %q", r.Name, contestant)
	case head != "Ratio":
		return f.Results[j].withRange(f.Unit), nil
	case f.Results[j].Ratio == nil:
		return noFigure, nil
	}
	return strings.TrimSuffix(ratio(*f.Results[j].Ratio), " ×"), nil
}

// withRange returns the median, and the range if there is one.
func (s *Summary) withRange(unit string) string {
	if s == nil {
		return noFigure
	}
	scale := 1.0
	switch {
	case unit == "ms" && s.Median >= 1000:
		unit, scale = "s", 1000
	case unit == "MiB" && s.Median >= 1024:
		unit, scale = "GiB", 1024
	case slices.Contains([]string{"nodes", "links", "round trips", "/s", "×"}, unit):
		unit = "" // the line's own words say it better
	}
	text := strings.TrimSpace(number(s.Median/scale) + " " + unit)
	if low, high := number(s.Min/scale), number(s.Max/scale); low != high {
		text += fmt.Sprintf(" (%s to %s)", low, high)
	}
	return text
}
