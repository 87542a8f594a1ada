package experiment

import (
	"math"
	"slices"
)

// Results are the outcome of a study.
type Results struct {
	// Rows are ordered by attack, then by size, then by healer.
	Rows []Row `json:"rows"`
	// Problems has a line for each run that broke a promise, and ended there.
	Problems []string `json:"problems"`

	runs     []run
	timeline []byte
}

// Row sums up the instances of one healer under one attack on one topology.
type Row struct {
	Attack    string `json:"attack"`
	Topology  string `json:"topology"`
	Nodes     int    `json:"nodes"`
	Edges     int    `json:"edges"`
	Healer    string `json:"healer"`
	Instances int    `json:"instances"`
	// Splits counts the instances that ended in a split overlay.
	Splits int `json:"splits"`
	// Measures has an entry for each of the measures in docs/experiments.md.
	Measures map[string]Estimate `json:"measures"`
}

// Estimate is a measure over the instances of a row.
type Estimate struct {
	Mean float64 `json:"mean"`
	// Error is the standard error of the mean, or 0 for a single instance.
	Error float64 `json:"error"`
	Max   float64 `json:"max"`
}

type measure struct {
	name string
	of   func(run) float64
}

// measures are in the order of the columns of the CSV files.
var measures = []measure{
	{"base_max_degree", func(r run) float64 { return float64(r.maxDegree) }},
	{"deleted", func(r run) float64 { return float64(r.deleted) }},
	{"degree_increase", func(r run) float64 { return float64(r.degreeIncrease) }},
	{"stretch", func(r run) float64 { return r.stretch }},
	{"id_changes", func(r run) float64 { return float64(r.idChanges) }},
	{"node_messages", func(r run) float64 { return float64(r.nodeMessages) }},
	{"messages_per_deletion", func(r run) float64 { return float64(r.messages) / float64(max(r.deleted, 1)) }},
	{"rounds_per_deletion", func(r run) float64 { return float64(r.rounds) / float64(max(r.deleted, 1)) }},
	{"longest_repair", func(r run) float64 { return float64(r.longestRepair) }},
}

func summarize(runs []run, instances int) *Results {
	results := &Results{Problems: []string{}, runs: runs}
	for group := range slices.Chunk(runs, instances) {
		c := group[0].cell
		row := Row{
			Attack: c.attack, Topology: c.spec, Nodes: len(c.graph.Nodes), Edges: len(c.graph.Edges),
			Healer: c.healer.Name, Instances: instances, Measures: map[string]Estimate{},
		}
		for _, r := range group {
			if r.split {
				row.Splits++
			}
			if r.problem != "" {
				results.Problems = append(results.Problems, r.problem)
			}
		}
		for _, m := range measures {
			row.Measures[m.name] = estimate(group, m.of)
		}
		results.Rows = append(results.Rows, row)
	}
	return results
}

func estimate(runs []run, of func(run) float64) (e Estimate) {
	n, sum, squares := float64(len(runs)), 0.0, 0.0
	for _, r := range runs {
		sum, e.Max = sum+of(r), max(e.Max, of(r))
	}
	e.Mean = sum / n
	for _, r := range runs {
		squares += (of(r) - e.Mean) * (of(r) - e.Mean)
	}
	if n > 1 {
		e.Error = math.Sqrt(squares / (n - 1) / n)
	}
	return e
}
