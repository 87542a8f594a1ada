package report

import (
	"fmt"
	"strings"
)

// Target is what the first contestant of a row must reach in one figure.
type Target struct {
	Bound float64 `json:"bound"`
	// AtLeast says that more is better.
	AtLeast bool `json:"at_least"`
	// Relative makes Bound a ratio of medians, to hold against every other contestant.
	Relative bool `json:"relative"`
	// Against names the only contestant that a relative Bound must hold against.
	Against string `json:"against,omitempty"`
	// Always holds each sample to Bound, and not the median.
	Always bool `json:"always"`
}

// Verdict says how a target stands.
type Verdict string

// The verdicts.
const (
	Met        Verdict = "met"
	Missed     Verdict = "missed"
	Unmeasured Verdict = "not measured"
)

func (t Target) judge(results []Result) Verdict {
	own := results[0].Summary
	if own == nil {
		return Unmeasured
	}
	values := []float64{own.Median}
	if t.Always {
		values = own.Samples
	}
	bounds := []float64{t.Bound}
	if t.Relative {
		bounds = nil
		for _, peer := range results[1:] {
			if t.Against != "" && t.Against != peer.Contestant {
				continue
			}
			if peer.Summary == nil {
				return Unmeasured
			}
			bounds = append(bounds, t.Bound*peer.Median)
		}
	}
	for _, value := range values {
		for _, bound := range bounds {
			if t.AtLeast && value < bound || !t.AtLeast && value > bound {
				return Missed
			}
		}
	}
	return Met
}

func (t Target) String() string {
	relation, bound := "at most", number(t.Bound)
	if t.AtLeast {
		relation = "at least"
	}
	if t.Relative {
		bound = strings.TrimSpace(ratio(t.Bound) + " " + t.Against)
	}
	if t.Always {
		return fmt.Sprint("always ", relation, " ", bound)
	}
	return fmt.Sprint(relation, " ", bound)
}
