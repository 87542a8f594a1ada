package ordered

import (
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestRecentKeepsTheKeysThatWereSetLast(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const limit = 3
		var r Recent[int, int]
		var order []int
		for step, key := range rapid.SliceOf(rapid.IntRange(0, 5)).Draw(t, "keys") {
			r.Set(key, step+1, limit)
			order = append(slices.DeleteFunc(order, func(k int) bool { return k == key }), key)
			order = order[max(0, len(order)-limit):]
			for k := range 6 {
				if kept := r.Get(k) != 0; kept != slices.Contains(order, k) || r.Get(key) != step+1 {
					t.Fatalf("key %d has value %d, and the latest keys are %v", k, r.Get(k), order)
				}
			}
		}
	})
}

func TestATableIsWalkedInOrderAndMayChangeMeanwhile(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var table Table[int, int]
		model := map[int]bool{}
		for _, key := range rapid.SliceOf(rapid.IntRange(-8, 8)).Draw(t, "keys to set, or negated to delete") {
			walked, want := table.Values(), slices.Sorted(maps.Keys(model))
			if key >= 0 {
				table.Set(key, key)
				model[key] = true
			} else {
				table.Delete(-key)
				delete(model, -key)
			}
			if !slices.Equal(walked, want) || table.Len() != len(model) {
				t.Fatalf("walked %v, want %v; %d keys now, want %d", walked, want, table.Len(), len(model))
			}
		}
	})
}
