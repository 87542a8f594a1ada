package experiment

// maxSources is the most live nodes from which stretch is measured.
const maxSources = 1024

// A sweep is a breadth-first search from up to 64 sources at once, one to a bit.
type sweep struct {
	links [][]int
	// reached has the sources within the hops taken so far of each node, and fresh
	// those that the last hop added. frontier lists the nodes that have any.
	reached, fresh, coming []uint64
	frontier, spare        []int
	hops                   int
}

func newSweep(links [][]int) *sweep {
	n := len(links)
	return &sweep{links: links, reached: make([]uint64, n), fresh: make([]uint64, n), coming: make([]uint64, n)}
}

func (s *sweep) start(sources []int) {
	clear(s.reached)
	s.frontier, s.hops = append(s.frontier[:0], sources...), 0
	for bit, u := range sources {
		s.reached[u], s.fresh[u] = 1<<bit, 1<<bit
	}
}

// hop goes one hop further, and reports whether that reached anything new.
func (s *sweep) hop() bool {
	next, reached, coming := s.spare[:0], s.reached, s.coming
	for _, u := range s.frontier {
		fresh := s.fresh[u]
		for _, v := range s.links[u] {
			if added := fresh &^ reached[v]; added != 0 {
				if coming[v] == 0 {
					next = append(next, v)
				}
				reached[v] |= added
				coming[v] |= added
			}
		}
	}
	for _, v := range next {
		s.fresh[v], coming[v] = coming[v], 0
	}
	s.frontier, s.spare = next, s.frontier
	s.hops++
	return len(next) > 0
}

// A ruler compares an overlay, as it changes, with its base graph.
type ruler struct {
	base, overlay *sweep
	// piece numbers each node's component in the base graph.
	piece []int
}

func newRuler(base, overlay [][]int) *ruler {
	r := &ruler{base: newSweep(base), overlay: newSweep(overlay), piece: make([]int, len(base))}
	for u := range base {
		if r.piece[u] == 0 {
			r.piece[u] = u + 1
			for r.base.start([]int{u}); r.base.hop(); {
				for _, v := range r.base.frontier {
					r.piece[v] = u + 1
				}
			}
		}
	}
	return r
}

// split reports whether the overlay parts two live nodes that the base graph joins.
func (r *ruler) split(alive []int) bool {
	s, started := r.overlay, map[int]bool{}
	s.start(nil)
	for _, u := range alive {
		if s.reached[u] != 0 {
			continue
		}
		if started[r.piece[u]] {
			return true
		}
		started[r.piece[u]], s.reached[u], s.fresh[u], s.frontier = true, 1, 1, append(s.frontier, u)
		for more := true; more; {
			more = s.hop()
		}
	}
	return false
}

// stretch returns the largest factor by which the distance between two live nodes
// has grown, where one of them is among the first maxSources of alive. The overlay
// must not be split.
//
// It looks at no single pair. For each j it takes the hops that the overlay needs
// to reach all that the base graph reaches in j, and divides them by j.
func (r *ruler) stretch(alive []int) (worst float64) {
	for first := 0; first < min(len(alive), maxSources); first += 64 {
		sources := alive[first:min(first+64, len(alive))]
		r.base.start(sources)
		r.overlay.start(sources)
		for r.base.hop() {
			for _, v := range r.base.frontier {
				// A live node that is reached shares a piece with a source, so it has links.
				for len(r.overlay.links[v]) > 0 && r.base.fresh[v]&^r.overlay.reached[v] != 0 && r.overlay.hop() {
					worst = max(worst, float64(r.overlay.hops)/float64(r.base.hops))
				}
			}
		}
	}
	return worst
}
