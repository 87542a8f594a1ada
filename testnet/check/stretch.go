package check

import "math/rand/v2"

const (
	// exactNodes is the most live nodes for which stretch is always exact. A
	// larger overlay gets about as much work, from minSources or more.
	exactNodes = 1000
	minSources = 16
)

// detour is a pair of live nodes, with the hops between them in each graph.
type detour struct {
	from, to      int
	overlay, base int
}

func (d detour) worseThan(other detour) bool {
	return other.base == 0 || d.overlay*other.base > other.overlay*d.base
}

// stretch measures how much distances have grown, over every link that carries
// traffic and whatever is promised. Then it judges what is.
func (j *judge) stretch(promised promises) {
	if j.base == nil {
		if promised.stretch != nil {
			j.unjudged(stretch, "nodes have died, and the base graph is not known")
		}
		return
	}
	worst := j.worstDetour(j.base, j.usable)
	if worst.base > 0 {
		j.report.MaxStretch = float64(worst.overlay) / float64(worst.base)
	}
	if promised.stretch == nil {
		return
	}

	deadEdges := 0
	for u := range j.nodes {
		deadEdges += j.baseEdges(u).dead
	}
	bound := promised.stretch(deadEdges)
	if j.anyBroken || j.Disturbed && deadEdges > 0 {
		j.unjudged(stretch, "after a partition, a partial return or a broken link, it is promised only over live base edges")
		worst = j.worstDetour(j.liveBase(), j.healed)
	} else {
		j.report.StretchBound = bound
	}
	if worst.overlay > bound*worst.base {
		j.violated(stretch, "%s and %s are %d hops apart, over %d times their %d in the base graph",
			j.ids[worst.from], j.ids[worst.to], worst.overlay, bound, worst.base)
	}
}

// liveBase returns the unbroken base edges between live nodes.
func (j *judge) liveBase() graph {
	return j.base.filter(func(u int, a arc) kinds {
		if !j.alive(u) || !j.alive(a.to) || j.mutual.find(u, a.to)&broken != 0 {
			return 0
		}
		return base
	})
}

// worstDetour finds the pair whose distance in overlay exceeds that in paths by
// the largest factor. It passes over pairs that cannot reach each other at all,
// which are a matter of connectivity.
//
// It need not look at every pair. If a shortest path passes a live node, one of
// the two parts is stretched at least as much as the whole. So the worst pair is
// joined in paths by one edge, or by way of dead nodes only.
func (j *judge) worstDetour(paths, overlay graph) (worst detour) {
	var sources []int
	for u := range j.nodes {
		intact := true
		for _, a := range paths[u] {
			if overlay.find(u, a.to) == 0 {
				intact = false
			} else {
				worst = detour{u, a.to, 1, 1}
			}
		}
		if !intact {
			sources = append(sources, u)
		}
	}
	if len(sources) == 0 {
		return worst
	}

	if d := j.worstFrom(paths, overlay, j.worstSource(paths, overlay, j.sample(sources))); d.base > 0 && d.worseThan(worst) {
		worst = d
	}
	return worst
}

// worstFrom returns the worst detour from one node, or zero if there is none.
func (j *judge) worstFrom(paths, overlay graph, from int) (worst detour) {
	inBase, inOverlay := newSearch(paths), newSearch(overlay)
	inBase.start(from)
	for u := range inBase.reached {
		if u == from || !j.alive(u) {
			inBase.expand(u)
		}
	}
	inOverlay.start(from)
	for u := range inOverlay.reached {
		if d := (detour{from, u, inOverlay.hops[u], inBase.hops[u]}); d.base > 0 && d.worseThan(worst) {
			worst = d
		}
		inOverlay.expand(u)
	}
	return worst
}

func (j *judge) sample(sources []int) []int {
	limit := max(minSources, exactNodes*exactNodes/len(j.nodes))
	if len(sources) <= limit {
		return sources
	}
	j.report.StretchSampled = true
	rand.New(rand.NewPCG(j.Seed, 0)).Shuffle(len(sources), func(a, b int) {
		sources[a], sources[b] = sources[b], sources[a]
	})
	return sources[:limit]
}

// search is a breadth-first search that the caller steers, and can start again
// for no more than the last one cost.
type search struct {
	graph graph
	hops  []int // -1 where not reached
	queue []int
}

func newSearch(g graph) *search {
	s := &search{g, make([]int, len(g)), make([]int, 0, len(g))}
	for u := range s.hops {
		s.hops[u] = -1
	}
	return s
}

func (s *search) start(from int) {
	for _, u := range s.queue {
		s.hops[u] = -1
	}
	s.hops[from], s.queue = 0, append(s.queue[:0], from)
}

// reached yields nodes nearest first, with those that expand adds on the way.
func (s *search) reached(yield func(int) bool) {
	for i := 0; i < len(s.queue); i++ {
		if !yield(s.queue[i]) {
			return
		}
	}
}

func (s *search) expand(u int) {
	for _, a := range s.graph[u] {
		if s.hops[a.to] < 0 {
			s.hops[a.to] = s.hops[u] + 1
			s.queue = append(s.queue, a.to)
		}
	}
}
