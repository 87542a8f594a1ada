package sim

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// A chronicle gathers the Report of an attack, step by step.
type chronicle struct {
	rand *rand.Rand
	// names are the topology's own IDs, and then those of inserted nodes.
	names []string
	// overlapped says that some step has killed several nodes at once.
	overlapped bool
	// snapshot and verdict are from the last look at the whole overlay.
	snapshot check.Snapshot
	verdict  check.Report
	report   Report
}

func newChronicle(setup Setup) *chronicle {
	c := &chronicle{
		rand:   rand.New(rand.NewPCG(setup.Seed, 0x61747461636b)),
		report: Report{Deleted: []string{}, Inserted: []string{}, Links: [][2]string{}, Gains: []Gain{}, Violations: []check.Violation{}},
	}
	for _, node := range setup.Graph.Nodes {
		c.names = append(c.names, node.ID)
	}
	return c
}

// newcomer names a node to insert, and picks one to three of the live for its
// base edges.
func (c *chronicle) newcomer(live []int) (name string, peers []int) {
	name = fmt.Sprint("new", len(c.report.Inserted))
	for slices.Contains(c.names[:len(c.names)-len(c.report.Inserted)], name) {
		name += "'"
	}
	c.names, c.report.Inserted = append(c.names, name), append(c.report.Inserted, name)
	for count := min(len(live), 1+c.rand.IntN(3)); len(peers) < count; {
		if peer := live[c.rand.IntN(len(live))]; !slices.Contains(peers, peer) {
			peers = append(peers, peer)
		}
	}
	return name, peers
}

// goesOn is false once ctx has ended or a promise is broken.
func (c *chronicle) goesOn(ctx context.Context) bool {
	return ctx.Err() == nil && len(c.report.Violations) == 0
}

func (c *chronicle) judgeWhole(s check.Snapshot) {
	c.snapshot, c.verdict = s, check.Judge(s, check.Options{Overlapped: c.overlapped, Seed: c.rand.Uint64()})
}

func (c *chronicle) unsettled(when string, err error) {
	c.report.Violations = append(c.report.Violations, check.Violation{Promise: "settling", Detail: when + ": " + err.Error()})
}

func (c *chronicle) record(when string, v check.Report) {
	total := &c.report
	total.MaxDegreeRatio = max(total.MaxDegreeRatio, v.MaxDegreeRatio)
	total.MaxDegreeIncrease = max(total.MaxDegreeIncrease, v.MaxDegreeIncrease)
	total.StretchSampled = total.StretchSampled || v.StretchSampled
	if v.MaxStretch > total.MaxStretch {
		total.MaxStretch, total.StretchBound = v.MaxStretch, v.StretchBound
	}
	for _, violation := range v.Violations {
		violation.Detail = when + ": " + violation.Detail + " (nK is the topology's node number K, from 0)"
		total.Violations = append(total.Violations, violation)
	}
}

// conclude takes the overlay as it is at the end, and how often each rule fired.
func (c *chronicle) conclude(last check.Snapshot, counts map[string]uint64) Report {
	c.report.Messages, c.report.Waves = counts["repair-message"], counts["wave"]
	baseDegrees := make([]int, len(c.names))
	for _, edge := range last.Base {
		baseDegrees[world.Index(edge[0])]++
		baseDegrees[world.Index(edge[1])]++
	}
	for _, node := range last.Nodes {
		gain := Gain{Node: c.names[world.Index(node.ID)], Degree: len(node.Links), BaseDegree: baseDegrees[world.Index(node.ID)]}
		for _, link := range node.Links {
			if !link.Base {
				gain.Links = append(gain.Links, c.names[world.Index(link.Peer)])
			}
			if near, far := world.Index(node.ID), world.Index(link.Peer); near < far && !link.Broken {
				c.report.Links = append(c.report.Links, [2]string{c.names[near], c.names[far]})
			}
		}
		if len(gain.Links) > 0 {
			c.report.Gains = append(c.report.Gains, gain)
		}
	}
	return c.report
}
