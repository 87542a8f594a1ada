package rows

import (
	"slices"
	"testing"

	"github.com/healnode/healnode/testnet/bench/internal/base"
)

func TestHalfATreeIsPrivateAndDialsOnlyPublicHosts(t *testing.T) {
	degrees := func(g base.Graph) (all []int) {
		for _, node := range g.ByDegree() {
			all = append(all, len(g[node]))
		}
		return all
	}
	for seed := range uint64(20) {
		trial := Trial{Settings: Settings{TreeNodes: 4 + int(seed)}, Seed: seed}
		loaded, err := base.Load(trial.tree(), seed)
		if err != nil {
			t.Fatal(err)
		}
		tree, firstPrivate := privateLast(loaded, trial.shuffled(len(loaded)))
		if len(tree[firstPrivate:]) != len(loaded)/2 || !slices.Equal(degrees(tree), degrees(loaded)) {
			t.Errorf("%v became %v, private from %d", loaded, tree, firstPrivate)
		}
		for i, neighbors := range tree[firstPrivate:] {
			if slices.Max(neighbors) >= firstPrivate {
				t.Errorf("in %v, node %d has a private neighbour", tree, firstPrivate+i)
			}
		}
	}
}
