// Package report turns samples into medians, ratios and verdicts, and writes
// them as text, as a plot, and into the tables of a page.
package report

import "slices"

// Samples holds what was measured, by the name of the figure.
type Samples map[string][]float64

// Add records values of one figure.
func (s Samples) Add(figure string, values ...float64) { s[figure] = append(s[figure], values...) }

// Summary describes the samples of one figure. There are too few of them for
// any spread but the range.
type Summary struct {
	Median  float64   `json:"median"`
	Min     float64   `json:"min"`
	Max     float64   `json:"max"`
	Samples []float64 `json:"samples"`
}

func summarize(samples []float64) *Summary {
	if len(samples) == 0 {
		return nil
	}
	return &Summary{Quantile(samples, 0.5), slices.Min(samples), slices.Max(samples), samples}
}

// Quantile interpolates between the two nearest of at least one sample.
func Quantile(samples []float64, q float64) float64 {
	sorted := slices.Sorted(slices.Values(samples))
	rank := q * float64(len(sorted)-1)
	below := int(rank)
	above := min(below+1, len(sorted)-1)
	return sorted[below] + (rank-float64(below))*(sorted[above]-sorted[below])
}
