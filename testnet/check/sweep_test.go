package check

import (
	"math/rand/v2"
	"testing"
)

func randomGraph(random *rand.Rand, nodes, edges int) graph {
	g := make(graph, nodes)
	for range edges {
		if u, v := random.IntN(nodes), random.IntN(nodes); u != v {
			g[u], g[v] = append(g[u], arc{v, base}), append(g[v], arc{u, base})
		}
	}
	return g
}

func TestASweepFindsTheSourceThatOneSearchAtATimeDoes(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		live := 1 + random.IntN(3*maxSources)
		all := live + random.IntN(live)
		paths, overlay := randomGraph(random, all, random.IntN(3*all)), randomGraph(random, live, random.IntN(3*live))
		j, sources := judge{graphs: graphs{nodes: make([]Node, live)}}, random.Perm(live)

		worst := detour{from: sources[0]}
		for _, from := range sources {
			if d := j.worstFrom(paths, overlay, from); d.base > 0 && d.worseThan(worst) {
				worst = d
			}
		}
		if got := j.worstSource(paths, overlay, sources); got != worst.from {
			t.Errorf("seed %d: got source %d, want that of %+v", seed, got, worst)
		}
	}
}
