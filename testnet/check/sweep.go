package check

import (
	"math/bits"
	"slices"
)

// A sweep is a breadth-first search from many sources at once. Their searches cross
// mostly the same arcs, so together they cost little more than a few would alone.
type sweep struct {
	graph graph
	// seen are the sources that have reached each node, and news those that just have.
	seen, news []sourceSet
	// fronts and reached are buffers for run.
	fronts  []front
	reached []int
}

// A front is a node from which some sources' searches go on.
type front struct {
	node int
	from sourceSet
}

// A sourceSet has one bit for each source of a sweep.
type sourceSet uint64

const maxSources = 64

func (s sourceSet) size() int  { return bits.OnesCount64(uint64(s)) }
func (s sourceSet) first() int { return bits.TrailingZeros64(uint64(s)) }

func newSweep(g graph) *sweep {
	return &sweep{
		graph: g, seen: make([]sourceSet, len(g)), news: make([]sourceSet, len(g)),
		fronts: make([]front, 0, len(g)), reached: make([]int, 0, len(g)),
	}
}

// run calls visit, nearest first, for each node and the sources that are so many hops from
// it. Their searches go on from that node only if visit says so.
func (s *sweep) run(sources []int, visit func(u, hops int, from sourceSet) (goOn bool)) {
	fronts, reached := s.fronts, s.reached
	clear(s.seen)
	for i, u := range sources {
		s.seen[u], fronts = 1<<i, append(fronts, front{u, 1 << i})
	}
	for hops := 1; len(fronts) > 0; hops++ {
		for _, f := range fronts {
			for _, a := range s.graph[f.node] {
				if news := f.from &^ s.seen[a.to]; news != 0 {
					if s.news[a.to] == 0 {
						reached = append(reached, a.to)
					}
					s.news[a.to] |= news
					s.seen[a.to] |= news
				}
			}
		}
		fronts = fronts[:0]
		for _, u := range reached {
			if visit(u, hops, s.news[u]) {
				fronts = append(fronts, front{u, s.news[u]})
			}
			s.news[u] = 0
		}
		reached = reached[:0]
	}
}

// worstSource returns the first of the sources whose worst detour is the worst of all.
func (j *judge) worstSource(paths, overlay graph, sources []int) int {
	// An arrival is some sources' distance in paths to one live node. last holds the index
	// of each node's last arrival, and earlier that of the one before. Index 0 ends the list.
	type arrival struct {
		from          sourceSet
		hops, earlier int
	}
	arrivals, last := make([]arrival, 1, 1+4*len(j.nodes)), make([]int, len(j.nodes))
	inBase, inOverlay := newSweep(paths), newSweep(overlay)

	var worst detour // from is an index of sources
	done := 0
	for batch := range slices.Chunk(sources, maxSources) {
		pairs := 0
		arrivals = arrivals[:1]
		clear(last)
		inBase.run(batch, func(u, hops int, from sourceSet) bool {
			if j.alive(u) {
				arrivals = append(arrivals, arrival{from, hops, last[u]})
				last[u], pairs = len(arrivals)-1, pairs+from.size()
			}
			return !j.alive(u)
		})
		inOverlay.run(batch, func(u, hops int, from sourceSet) bool {
			for i := last[u]; i != 0; i = arrivals[i].earlier {
				if both := from & arrivals[i].from; both != 0 {
					d := detour{done + both.first(), u, hops, arrivals[i].hops}
					if d.worseThan(worst) || d.from < worst.from && !worst.worseThan(d) {
						worst = d
					}
					pairs -= both.size()
				}
			}
			return pairs > 0
		})
		done += len(batch)
	}
	return sources[worst.from]
}
