package watch

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/survey"
)

// sketch writes each tree as "NUMBER for DEAD: top(child child)", by the nodes' names.
func sketch(g graph) (lines []string) {
	for _, t := range g.Trees {
		var below func(i int) string
		below = func(i int) string {
			var children []string
			for j, v := range t.Vertices {
				if v.Parent == i {
					children = append(children, below(j))
				}
			}
			return g.node(t.Vertices[i].Host).Name + strings.TrimSuffix("("+strings.Join(children, " ")+")", "()")
		}
		var dead []string
		for _, key := range t.Dead {
			dead = append(dead, g.node(key).Name)
		}
		lines = append(lines, fmt.Sprintf("%d for %v: %s", t.Number, dead, below(0)))
	}
	return lines
}

// seatLine gives the hosts places in a tree that is a line, from its top down, each
// for its edge to dead. The places take the number that is given.
func (p *puppets) seatLine(number uint64, dead string, hosts ...string) {
	for i, host := range hosts {
		place := healing.Place{Number: number, State: "clean", Top: i == 0, Height: len(hosts) - i, StandsFor: []protocol.ID{protocol.ID(dead)}}
		if i > 0 {
			place.Parent = &healing.Seat{ID: protocol.ID(hosts[i-1]), Number: number}
			place.Links = append(place.Links, place.Parent.ID)
			if !slices.ContainsFunc(p.statuses[host].Links, func(l overlay.LinkStatus) bool { return l.Name == hosts[i-1] }) {
				p.link(hosts[i-1], host, overlay.Healing)
			}
		}
		if i+1 < len(hosts) {
			place.Children = []healing.Seat{{ID: protocol.ID(hosts[i+1]), Number: number}}
			place.Links = append(place.Links, place.Children[0].ID)
		}
		s := p.statuses[host]
		s.Places = append(slices.DeleteFunc(slices.Clone(s.Places), func(old healing.Place) bool { return old.Number == number }), place)
	}
}

func (p *puppets) settle() *frame {
	p.tellAll()
	return p.pass(calm).Frame
}

func TestTreesKeepTheirNumbersUntilTheyMerge(t *testing.T) {
	p := newPuppets(t, "ring:8")
	p.crash("5")
	p.seatLine(1, "5", "4", "6")
	p.settle()
	p.crash("3")
	p.seatLine(2, "3", "2", "4")
	f := p.settle()
	want(t, "two trees on one host", sketch(f.Graph), []string{"1 for [5]: 4(6)", "2 for [3]: 2(4)"})
	want(t, "the second repair", f.Repairs[1].Trees, treeChange{Before: []int{}, After: []int{2}, Broken: []int{}, Places: 2, Fresh: 2})

	p.crash("4")
	p.statuses["2"].Places = nil
	p.seatLine(1, "3", "2", "6")
	f = p.settle()
	want(t, "the merged tree", sketch(f.Graph), []string{"1 for [3 4 5]: 2(6)"})
	want(t, "the trees that the merge broke", f.Repairs[2].Trees.Broken, []int{1, 2})
}

func TestATreeIsInferredFromNodesOfTheFirstRelease(t *testing.T) {
	p := newPuppets(t, "star:5")
	p.crash("0")
	p.seatLine(7, "0", "3", "1", "4", "2")
	for _, released := range []string{"1", "3", "2", "4"} {
		place := &p.statuses[released].Places[0]
		place.Parent, place.Children, place.StandsFor = nil, nil, nil
		want(t, "the tree once "+released+" says less", sketch(p.settle().Graph), []string{"1 for [0]: 3(1(4(2)))"})
	}
	want(t, "whether it is called inferred", p.settle().Graph.Trees[0].Inferred, true)
}

func TestHealingLinksWithoutPlacesFormATreeFromItsMiddle(t *testing.T) {
	p := newPuppets(t, "star:6")
	p.crash("0")
	for i := 1; i < 5; i++ {
		p.link(fmt.Sprint(i), fmt.Sprint(i+1), overlay.Healing)
	}
	want(t, "the tree", sketch(p.settle().Graph), []string{"1 for [0]: 3(2(1) 4(5))"})
}

func TestPlacesThatContradictEachOtherStillShowTheirLinks(t *testing.T) {
	p := newPuppets(t, "star:4")
	p.crash("0")
	p.seatLine(1, "0", "1", "2", "3")
	p.statuses["1"].Places[0].Parent = &healing.Seat{ID: "3", Number: 1}
	p.statuses["2"].Places[0].Children = []healing.Seat{{ID: "2", Number: 1}, {ID: "stranger", Number: 1}, {ID: "0", Number: 1}}
	want(t, "the tree", sketch(p.settle().Graph), []string{"1 for [0]: 2(1 3)"})
}

func TestALinkOfTheForgivingTreeWithoutAHelperStandsInForItsDead(t *testing.T) {
	for _, lineage := range [][]protocol.ID{{"0", "1", "2"}, {"2", "1", "0"}} {
		p := newPuppets(t, "ring:6")
		for _, s := range p.statuses {
			s.Protocol, s.Tree = "forgiving-tree", &healing.Tree{Epoch: 1}
		}
		p.statuses[string(lineage[0])].Tree.Ancestors = []healing.Ancestor{{ID: lineage[1]}, {ID: lineage[2]}}
		p.crash("1")
		p.link("0", "2", overlay.Healing)
		want(t, "the dead of the tree", p.settle().Graph.Trees[0].Dead, []int{2})
	}
}

// Real nodes lose hubs one by one, so that trees are built, broken and merged.
func TestTheTreesOfRealNodesAreTheirHealingLinks(t *testing.T) {
	if testing.Short() {
		t.Skip("this runs 30 nodes")
	}
	for _, name := range []string{"forgiving-graph", "forgiving-tree", "dash"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := load(t, "ba:10:1")
			var nodes []*daemon.Node
			var addrs []string
			for i, n := range g.Nodes {
				var peers []string
				for _, e := range g.Edges {
					if max(e[0], e[1]) == i {
						peers = append(peers, addrs[min(e[0], e[1])])
					}
				}
				node, listening := startNode(t, name, n.ID, peers)
				nodes, addrs = append(nodes, node), append(addrs, listening[0])
			}
			view, err := Start(Options{Entries: addrs, Listen: "127.0.0.1:0", Logger: quiet})
			must(t, err)
			t.Cleanup(func() { must(t, view.Close()) })
			awaitKept(t, view.board, len(nodes))
			for i, victim := range []int{4, 0, 3} {
				must(t, nodes[victim].Close())
				wantTreesToMatch(t, name, awaitKept(t, view.board, len(nodes)-i-1))
			}
		})
	}
}

func awaitKept(t *testing.T, b *board, live int) graph {
	t.Helper()
	for timeout := time.After(testPatience); ; {
		lines, stale := b.bulletin.read()
		var latest line
		must(t, json.Unmarshal(lines[frameLine], &latest))
		f := latest.Frame
		if f.Verdict == kept && f.Report.Nodes == live {
			return f.Graph
		}
		select {
		case <-stale:
		case <-timeout:
			t.Fatalf("the view does not come to show %d nodes that keep their promises: %+v", live, f)
		}
	}
}

func wantTreesToMatch(t *testing.T, protocol string, g graph) {
	t.Helper()
	healed, drawn := map[ends]bool{}, map[ends]bool{}
	held, seated := map[int]int{}, map[int]int{}
	for _, link := range g.Links {
		if link.heals() {
			healed[link.Ends] = true
		}
	}
	for _, n := range g.Nodes {
		if n.State == survey.Live && n.Places > 0 {
			held[n.Key] = n.Places
		}
	}
	for _, tree := range g.Trees {
		for e := range tree.links {
			// The Forgiving Tree asks for no healing link where a base edge will do.
			if healed[e] || !slices.Contains(g.Base, e) {
				drawn[e] = true
			}
		}
		for _, v := range tree.Vertices {
			if v.Number != 0 {
				seated[v.Host]++
			}
		}
		if tree.Inferred || len(tree.Dead) == 0 || protocol == "forgiving-graph" && !tree.hasPlaces() {
			t.Errorf("tree %d of %q is inferred, stands in for nobody, or lacks its places", tree.Number, sketch(g))
		}
	}
	want(t, "the links of the trees", drawn, healed)
	want(t, "the places in the trees", seated, held)
	if len(g.Trees) == 0 {
		t.Error("there is no tree")
	}
}
