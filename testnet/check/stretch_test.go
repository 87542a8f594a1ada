package check

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"testing"
)

const far = 1 << 20

// allPairs is Floyd and Warshall's algorithm.
func allPairs(n int, edges [][2]int) [][]int {
	hops := make([][]int, n)
	for u := range hops {
		for range n {
			hops[u] = append(hops[u], far)
		}
	}
	for _, e := range edges {
		hops[e[0]][e[1]], hops[e[1]][e[0]] = 1, 1
	}
	for via := range n {
		for u := range n {
			for v := range n {
				hops[u][v] = min(hops[u][v], hops[u][via]+hops[via][v])
			}
		}
	}
	return hops
}

// The judge looks only at some pairs; the definition speaks of all.
func TestStretchAgreesWithItsDefinition(t *testing.T) {
	for seed := range uint64(2000) {
		rng := rand.New(rand.NewPCG(seed, 0))
		n := 3 + rng.IntN(14)
		live := 2 + rng.IntN(n-2)
		var sc scene
		var base, overlay [][2]int
		order := rng.Perm(n)
		for i := 1; i < n; i++ {
			for range 1 + rng.IntN(2) {
				u, v := order[i], order[rng.IntN(i)]
				base, sc.base = append(base, [2]int{u, v}), sc.base+fmt.Sprintf("%d-%d ", u, v)
				if u < live && v < live {
					overlay = append(overlay, [2]int{u, v})
				}
			}
		}
		for u := 1; u < n; u++ {
			if v := max(0, u-1-rng.IntN(2)); u < live {
				overlay, sc.healing = append(overlay, [2]int{u, v}), sc.healing+fmt.Sprintf("%d-%d ", u, v)
			} else {
				sc.dead += fmt.Sprint(u, " ")
			}
		}

		want, before, after := 0.0, allPairs(n, base), allPairs(n, overlay)
		for u := range live {
			for v := range u {
				want = max(want, float64(after[u][v])/float64(before[u][v]))
			}
		}
		if got := Judge(sc.snapshot(), Options{}); got.MaxStretch != want || got.StretchSampled {
			t.Fatalf("%+v: stretch %v (sampled: %v), want %v", sc, got.MaxStretch, got.StretchSampled, want)
		}
	}
}

func TestStretchIsSampledOnlyOnLargeOverlays(t *testing.T) {
	if report := Judge(hubless(exactNodes, line).snapshot(), Options{}); report.StretchSampled || report.MaxStretch != (exactNodes-1)/2.0 {
		t.Errorf("a line of %d: %+v", exactNodes, report)
	}
	large := hubless(5*exactNodes, line).snapshot()
	report := Judge(large, Options{Seed: 7})
	if !report.StretchSampled || promisesIn(report.Violations) != "stretch" {
		t.Errorf("a long line: %+v", report)
	}
	if again := Judge(large, Options{Seed: 7}); !reflect.DeepEqual(report, again) {
		t.Errorf("the same seed gave %+v, then %+v", report, again)
	}
}
