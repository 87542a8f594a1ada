package check

import (
	"fmt"
	"maps"
	"slices"
)

// The values of Violation.Promise.
const (
	links        = "links"
	connectivity = "connectivity"
	degree       = "degree"
	stretch      = "stretch"
	bridges      = "bridges"
	restored     = "return"
	spanning     = "tree"
	diameter     = "diameter"
)

// maxListed is how many violations of one promise a report spells out.
const maxListed = 10

// Violation says how a promise was broken, or why it was not judged. Promise
// is "links", "connectivity", "degree", "stretch", "bridges", "return", "tree" or
// "diameter".
type Violation struct {
	Promise string `json:"promise"`
	Detail  string `json:"detail"`
}

// NodeDegree is a node's degree beside the bound that it was promised.
type NodeDegree struct {
	Node   string `json:"node"`
	Degree int    `json:"degree"`
	Bound  int    `json:"bound"`
}

// Report is the verdict on a snapshot, with what was measured to reach it.
type Report struct {
	// Violations lists at most ten for each promise, then how many more there are.
	Violations []Violation `json:"violations"`
	Unjudged   []Violation `json:"unjudged"`

	Nodes int `json:"nodes"`
	// Links counts those that both ends list, Bridges among them.
	Links   int `json:"links"`
	Bridges int `json:"bridges"`
	// Components counts the pieces that unbroken links of any kind leave.
	Components int `json:"components"`

	// MaxDegreeRatio and MaxDegreeIncrease compare a node's degree with its
	// degree in G′. Links that are only bridges do not count.
	MaxDegreeRatio    float64 `json:"max_degree_ratio"`
	MaxDegreeIncrease int     `json:"max_degree_increase"`
	// WorstDegree is the node closest to its bound, or furthest past it. A node
	// that lost no neighbour is always at its bound, so the others come first.
	WorstDegree NodeDegree `json:"worst_degree"`

	// MaxStretch is measured whether or not it is promised, with bridges and without
	// broken links. It is zero if no pair of nodes was measured, and StretchBound is
	// zero unless a bound applies to every pair.
	MaxStretch     float64 `json:"max_stretch"`
	StretchBound   int     `json:"stretch_bound"`
	StretchSampled bool    `json:"stretch_sampled"`

	// Tree is set if the protocol keeps a spanning tree.
	Tree *TreeReport `json:"tree,omitempty"`
}

func (j *judge) violated(promise, format string, args ...any) {
	if j.found == nil {
		j.found = map[string]int{}
	}
	j.found[promise]++
	if j.found[promise] <= maxListed {
		j.report.Violations = append(j.report.Violations, Violation{promise, fmt.Sprintf(format, args...)})
	}
}

func (j *judge) unjudged(promise, format string, args ...any) {
	j.report.Unjudged = append(j.report.Unjudged, Violation{promise, fmt.Sprintf(format, args...)})
}

func (j *judge) countUnlisted() {
	for _, promise := range slices.Sorted(maps.Keys(j.found)) {
		if more := j.found[promise] - maxListed; more > 0 {
			j.report.Violations = append(j.report.Violations, Violation{promise, fmt.Sprintf("and %d more", more)})
		}
	}
}
