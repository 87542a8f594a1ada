package cli

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/healnode/healnode/testnet/check"
)

func sampleRepair() changeReport {
	return changeReport{
		Action: "killed", Nodes: []string{"hub"}, Lost: 3, Millis: 21.4, Settled: true,
		Noticed: []changeNotice{{"a", "hub", "crash", 2.2}, {"b", "hub", "crash", 3}, {"c\x1b[2J", "hub", "crash", 4.9}},
		Added:   [][2]string{{"a", "b"}, {"b", "c\x1b[2J"}},
		Dropped: [][2]string{{"a", "d"}},
		Check: check.Report{
			Nodes: 4, Components: 1, WorstDegree: check.NodeDegree{Node: "b", Degree: 2, Bound: 3}, MaxStretch: 1.5, StretchBound: 2,
		},
	}
}

func drawn(report changeReport, out screen) string {
	var text strings.Builder
	out.w = &text
	report.draw(&out, "[1/2] ", captions{"hub": "DE", "b": "Oslo"})
	return text.String()
}

func TestARepairInPlainText(t *testing.T) {
	want := `[1/2] killed node hub (DE), 3 links lost: repaired in 21 ms
  noticed   a  Oslo  c\x1b[2J  (crash, after 2 ms to 5 ms)
  added     a--Oslo  Oslo--c\x1b[2J
  dropped   a--d
  promises  4 nodes connected, degree 2 <= 3 at Oslo, stretch 1.50 <= 2
`
	if diff := cmp.Diff(want, drawn(sampleRepair(), screen{width: 100})); diff != "" {
		t.Error(diff)
	}
}

func TestABrokenPromiseOnANarrowTerminal(t *testing.T) {
	report := sampleRepair()
	report.Noticed, report.Added, report.Dropped = nil, nil, nil
	report.Check.WorstDegree.Degree = 4
	report.Check.Violations = []check.Violation{{Promise: "degree", Detail: "b has degree 4, over its bound of 3"}}
	want := `[1/2] killed node hub (DE), 3 links lost: repaired in 21 ms
  promises  ✓ 4 nodes connected
            ✗ degree 4 > 3 at Oslo
            ✓ stretch 1.50 ≤ 2
  BROKEN    degree: b has degree 4, over its bound
            of 3
`
	colored := drawn(report, screen{width: 50, color: true, symbols: true})
	if diff := cmp.Diff(want, inkPattern.ReplaceAllString(colored, "")); diff != "" || colored == want {
		t.Errorf("want colour, and without it:\n%s", diff)
	}
}
