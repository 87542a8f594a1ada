package watch

import (
	"maps"
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// placeTrees pieces the trees together from the places that the nodes report.
func (p *picture) placeTrees(g graph) (trees []tree) {
	f := forest{places: map[seat]healing.Place{}, children: map[seat][]seat{}, parent: map[seat]seat{}, inferred: map[seat]bool{}}
	var seats []seat
	for _, n := range p.nodes {
		// A place of an older Forgiving Tree node leaves out too much to be drawn.
		if !n.answers() || n.status.Tree != nil && !slices.ContainsFunc(n.status.Places, namesSeats) {
			continue
		}
		for _, place := range n.status.Places[:min(len(n.status.Places), protocol.MaxLinks)] {
			s := seat{n.key, place.Number}
			seats, f.places[s] = append(seats, s), place
		}
	}
	seatOf := func(s healing.Seat) (seat, bool) {
		if host := p.byID[s.ID]; host != nil && !g.isDead(host.key) {
			return seat{host.key, s.Number}, true
		}
		return seat{}, false
	}
	// Parents speak first, since they know left from right.
	for _, s := range seats {
		for _, named := range f.places[s].Children[:min(len(f.places[s].Children), 2)] {
			if child, ok := seatOf(named); ok {
				f.attach(child, s)
			}
		}
	}
	for _, s := range seats {
		if named := f.places[s].Parent; named != nil {
			if parent, ok := seatOf(*named); ok {
				f.attach(s, parent)
			}
		}
	}
	for _, s := range seats {
		p.inferChildren(&f, s)
	}

	for _, s := range f.tops() {
		t := grow(s, f.below(s), map[seat]bool{})
		for i, v := range t.Vertices {
			t.Inferred = t.Inferred || f.inferred[v.seat]
			t.Vertices[i].For = p.keys(f.places[v.seat].StandsFor)
		}
		trees = append(trees, t)
	}
	return trees
}

func namesSeats(place healing.Place) bool { return place.Parent != nil || len(place.Children) > 0 }

// forest holds the places of all nodes, and the links between them.
type forest struct {
	places   map[seat]healing.Place
	children map[seat][]seat
	parent   map[seat]seat
	inferred map[seat]bool
}

func (f *forest) attach(child, parent seat) {
	if _, attached := f.parent[child]; !attached && child != parent {
		f.parent[child], f.children[parent] = parent, append(f.children[parent], child)
	}
}

// tops returns the seats at which trees begin. In the Forgiving Tree a node can be
// a leaf of one tree of helpers and the top of the next.
func (f *forest) tops() []seat {
	all := slices.AppendSeq(slices.Collect(maps.Keys(f.places)), maps.Keys(f.children))
	slices.SortFunc(all, seat.compare)
	return slices.DeleteFunc(slices.Compact(all), func(s seat) bool {
		_, attached := f.parent[s]
		return attached && s.Number != 0
	})
}

// below returns the children of each seat in the tree of top, which ends at nodes.
func (f *forest) below(top seat) func(seat) []seat {
	return func(s seat) []seat {
		if s.Number == 0 && s != top {
			return nil
		}
		return f.children[s]
	}
}

// inferChildren finds the children of a place whose node names only their hosts:
// on each, the highest place that is lower than this one and names its host first.
func (p *picture) inferChildren(f *forest, s seat) {
	place := f.places[s]
	hosts := place.Links
	if !place.Top && len(hosts) > 0 {
		hosts = hosts[1:]
	}
	if namesSeats(place) {
		return
	}
	for _, id := range hosts[:min(len(hosts), 2)] {
		host := p.byID[id]
		if host == nil || !host.answers() {
			continue
		}
		var best *healing.Place
		for i, candidate := range host.status.Places {
			_, attached := f.parent[seat{host.key, candidate.Number}]
			if attached || candidate.Top || namesSeats(candidate) || len(candidate.Links) == 0 || !place.Top && candidate.Height >= place.Height {
				continue
			}
			if above := p.byID[candidate.Links[0]]; above != nil && above.key == s.Host && (best == nil || candidate.Height > best.Height) {
				best = &host.status.Places[i]
			}
		}
		if best != nil {
			f.attach(seat{host.key, best.Number}, s)
			f.inferred[s] = true
		}
	}
}

// keys leaves out the nodes that are not in the picture.
func (p *picture) keys(ids []protocol.ID) (keys []int) {
	for _, id := range ids[:min(len(ids), maxNodes)] {
		if n := p.byID[id]; n != nil {
			keys = append(keys, n.key)
		}
	}
	return keys
}
