package attack

import (
	"iter"
	"math/rand/v2"
)

// clumps kills a random node together with those nearest to it, again and again.
// Each clump is connected, so its nodes die along with the holders of their wills.
func clumps(s Strategy, links [][]int, rng *rand.Rand) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		dead := make([]bool, len(links))
		for _, center := range rng.Perm(len(links)) {
			if dead[center] {
				continue
			}
			size := s.Size
			if size == 0 {
				size = 1 + len(links[center])
			}
			admitted := 1
			clump, _ := nearestFirst(links, center, func(int) bool { admitted++; return admitted <= size })
			for _, u := range clump {
				dead[u] = true
			}
			if !yield(clump) {
				return
			}
		}
	}
}
