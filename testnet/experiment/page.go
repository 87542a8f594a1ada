package experiment

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"slices"

	"github.com/healnode/healnode/testnet/attack"
)

//go:embed page.html.tmpl
var pageTemplate string

// The sections of the page that are no attack's.
const tradeOffSection, timelineSection = "trade-off", "timeline"

var sectionTexts = map[string]string{
	tradeOffSection: "No healer can keep both degree and stretch low on every graph. The dashed line is the thesis's lower bound: when the hub of a star " +
		"of n nodes dies, a healer that adds at most x links to any node stretches some distance by ½ (log (n − 1) ÷ log (x + 1) − 1) or more. " +
		"A healer can lie below the line on a graph that is no star.",
	"max-degree":       "Kills a node with the most links.",
	"neighbor-of-max":  "Kills a random neighbour of a node with the most links.",
	"random":           "Kills any node.",
	"cut-vertex":       "Kills the busiest of the nodes whose death would split the overlay.",
	attack.LevelName:   "Kills the inner nodes of a complete tree from the bottom up, and first prunes the children that have gained least.",
	attack.GeneralName: "Makes three nodes of a complete tree that have gained alike the only children of a fourth, and kills that one.",
	attack.ClumpName:   "Kills a random node and all its neighbours at once.",
	attack.CascadeName: "Kills the node that most shortest paths cross, and after each repair all nodes whose load has grown by more than half.",
	timelineSection:    "One small network as it loses its nodes, under the first healer that was asked for.",
}

type section struct {
	ID, Title, Text string
	// Rows are those of the largest topology.
	Rows    []Row
	Caption string
	Plots   []pagePlot
}

type pagePlot struct {
	Name, Title string
	Source      template.URL
}

// page returns one HTML page with the plots inside it, so that it can be passed on alone.
func (r *Results) page(plots []file) ([]byte, error) {
	var sections []section
	for _, id := range slices.Concat([]string{tradeOffSection}, Attacks(), []string{timelineSection}) {
		s := section{ID: id, Title: id, Text: sectionTexts[id]}
		for _, row := range r.Rows {
			if row.Attack != id {
				continue
			}
			if len(s.Rows) > 0 && s.Rows[0].Topology != row.Topology {
				s.Rows = nil
			}
			s.Rows, s.Title, s.Caption = append(s.Rows, row), id+" attack", fmt.Sprintf("%s, mean of %d", row.Topology, row.Instances)
		}
		for _, f := range plots {
			if f.section == id {
				s.Plots = append(s.Plots, pagePlot{f.name, f.title, template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(f.content))})
			}
		}
		if len(s.Rows)+len(s.Plots) > 0 {
			sections = append(sections, s)
		}
	}

	mean := func(row Row, measure string) string { return fmt.Sprintf("%.1f", row.Measures[measure].Mean) }
	t, err := template.New("page").Funcs(template.FuncMap{"mean": mean}).Parse(pageTemplate)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err = t.Execute(&out, struct {
		Sections []section
		Problems []string
	}{sections, r.Problems})
	return out.Bytes(), err
}
