package sim

import (
	"fmt"
	"slices"

	"github.com/healnode/healnode/testnet/internal/plot"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

const (
	// wholeDrawing is the most nodes of which all are drawn. Of more, a drawing has the
	// dead, their neighbours and those that gained links, and at most maxDrawn of them.
	wholeDrawing, maxDrawn = 300, 1000
)

// draw pictures the overlay before and after a run that has concluded.
func (r *run) draw(plan Plan) ([]byte, error) {
	figure := plot.Repair{
		Title: fmt.Sprintf("%d of %d nodes killed, healed with %s", len(r.report.Deleted), len(r.names), plan.Protocol.Name),
		Subtitle: fmt.Sprintf("Worst stretch %.2f; highest degree increase %d; slowest repair %.0f round trips",
			r.report.MaxStretch, r.report.MaxDegreeIncrease, r.report.RoundTrips),
		Labels: append(plan.Graph.Captions(), r.report.Inserted...),
		Dead:   make([]bool, len(r.names)),
		Trees:  repairTrees(r.world),
	}
	concerned := make([]bool, len(r.names))
	for _, node := range r.world.In(world.Down) {
		figure.Dead[node], concerned[node] = true, true
	}
	for _, edge := range r.snapshot.Base {
		u, v := world.Index(edge[0]), world.Index(edge[1])
		figure.Before.Links = append(figure.Before.Links, plot.Link{From: u, To: v})
		concerned[u], concerned[v] = concerned[u] || figure.Dead[v], concerned[v] || figure.Dead[u]
	}
	for _, node := range r.snapshot.Nodes {
		for _, link := range node.Links {
			u, v := world.Index(node.ID), world.Index(link.Peer)
			if concerned[u] = concerned[u] || !link.Base; u < v {
				figure.After.Links = append(figure.After.Links, plot.Link{From: u, To: v, Added: !link.Base, Bridge: link.Bridge && !link.Healing && !link.Base})
			}
		}
	}

	shown := func(node int) bool { return len(r.names) <= wholeDrawing || concerned[node] }
	for node := range r.names {
		if shown(node) {
			figure.Before.Nodes = append(figure.Before.Nodes, node)
		}
	}
	count := len(figure.Before.Nodes)
	if count > maxDrawn {
		return nil, fmt.Errorf("cannot draw the %d nodes that the deaths concern; kill fewer, so that there are at most %d", count, maxDrawn)
	}
	if count < len(r.names) {
		figure.Subtitle += fmt.Sprintf("; only the %d nodes concerned are drawn", count)
	}
	figure.After.Nodes = slices.DeleteFunc(slices.Clone(figure.Before.Nodes), func(node int) bool { return figure.Dead[node] })
	for _, frame := range []*plot.Frame{&figure.Before, &figure.After} {
		frame.Links = slices.DeleteFunc(frame.Links, func(l plot.Link) bool { return !shown(l.From) || !shown(l.To) })
	}
	return figure.SVG(), nil
}
