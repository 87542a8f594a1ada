package rows

import (
	"context"
	"fmt"
	"slices"

	"github.com/healnode/healnode/testnet/bench/internal/base"
	"github.com/healnode/healnode/testnet/bench/internal/fleet"
	"github.com/healnode/healnode/testnet/bench/internal/kernel"
	"github.com/healnode/healnode/testnet/bench/internal/report"
)

const relayedLinks = "relayed links"

func privateRepairRow(s Settings) Row {
	return Row{
		Name: "private-200ms",
		Work: fmt.Sprintf("as repair-200ms, but the %d hosts that are busiest at the start die; "+
			"half of the %d accept no connection and no hole can be punched, unless it says all public", s.treeDeaths(), s.TreeNodes),
		// A few such trials at once would use up two cores, and be timed by that.
		Contestants: []Contestant{{Name: healnode}, {Name: allPublic}},
		Figures: []report.Figure{
			figure(repairEnded, "round trips", ofPeers(2)), figure(worstMessage, "round trips", nil), figure(delivered, "%", everything()),
			figure(relayedLinks, "links", nil),
		},
		Run: func(ctx context.Context, t *Trial) error {
			tree, err := base.Load(t.tree(), t.Seed)
			if err != nil {
				return err
			}
			tree, firstPrivate := privateLast(tree, t.shuffled(len(tree)))
			path := kernel.Path{RoundTrip: farApart, ClosedFrom: uint16(base.Port(firstPrivate))}
			if t.Contestant == allPublic {
				path.ClosedFrom, firstPrivate = 0, len(tree)
			}
			h := &fleet.Healnode{Profile: "wan"}
			return t.onWAN(ctx, path, tree, h, func(f *fleet.Fleet) error {
				// Repairs differ with the peer IDs, so only the base graph can name the same victims for both.
				for _, hub := range tree.ByDegree()[:t.treeDeaths()] {
					if err := h.AwaitRelays(ctx, firstPrivate); err != nil {
						return err
					}
					links, err := h.Links(ctx)
					if err != nil {
						return err
					}
					if err := t.timeRepair(ctx, f, h, links, hub); err != nil {
						return err
					}
				}
				relayed, err := h.Relayed(ctx)
				t.Samples.Add(relayedLinks, float64(relayed))
				return err
			})
		},
	}
}

// privateLast renumbers a tree from base.Load so that no two in its later half are
// neighbours. Each of those then dials all its base edges, and so can be private.
// They all lie at even depths, or all at odd ones, and the order picks among those.
func privateLast(tree base.Graph, order []int) (_ base.Graph, firstPrivate int) {
	depth := make([]int, len(tree))
	for node := 1; node < len(tree); node++ {
		depth[node] = depth[tree.Earlier(node)[0]] + 1
	}
	var sides [2][]int
	for _, node := range order {
		sides[depth[node]%2] = append(sides[depth[node]%2], node)
	}
	if len(sides[0]) > len(sides[1]) {
		slices.Reverse(sides[:])
	}
	return tree.Renumbered(slices.Concat(sides[:]...)), len(tree) - len(tree)/2
}
