package base

import (
	"context"
	"fmt"
	"strconv"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/survey"
)

// Overlay is a set of healnodes on a graph.
type Overlay struct {
	Graph Graph
	IDs   []protocol.ID
	Alive func(node int) bool
	Ask   func(ctx context.Context, node int) (overlay.Status, error)
}

// Judge returns the checker's report, and an error unless the overlay has
// settled in one piece that keeps every promise. It may rest on bridges only if
// it was disturbed, and with nobody dead it must be the base graph.
func (o Overlay) Judge(ctx context.Context, history check.Options) (check.Report, error) {
	s, err := survey.Settle(ctx, o.read, 0)
	if err != nil {
		return check.Report{}, err
	}
	history.Exact = len(s.Dead) == 0
	report := check.Judge(s.Snapshot(), history)
	switch {
	case len(report.Violations) > 0:
		return report, fmt.Errorf("the promise of %s is broken: %s", report.Violations[0].Promise, report.Violations[0].Detail)
	case report.Components != 1 || report.Bridges > 0 && !history.Disturbed:
		return report, fmt.Errorf("the overlay has %d pieces and %d bridges", report.Components, report.Bridges)
	}
	return report, nil
}

// read asks in turn, which leaves the nodes a core.
func (o Overlay) read(ctx context.Context) (survey.Survey, error) {
	s := survey.Survey{BaseKnown: true}
	for node, id := range o.IDs {
		for _, v := range o.Graph.Earlier(node) {
			s.Base = append(s.Base, [2]protocol.ID{id, o.IDs[v]})
		}
		if !o.Alive(node) {
			s.Dead = append(s.Dead, survey.Peer{ID: id, Name: strconv.Itoa(node)})
			continue
		}
		status, err := o.Ask(ctx, node)
		if err != nil {
			return s, fmt.Errorf("node %d does not answer: %w", node, err)
		}
		s.Nodes = append(s.Nodes, status)
	}
	return s, nil
}
