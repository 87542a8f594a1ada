package overlay

import (
	"cmp"
	"slices"
)

// A table is a map that is walked in the order of its keys, so that the same
// inputs always give the same effects. The zero table is empty.
type table[K cmp.Ordered, V any] struct {
	byKey  map[K]V
	keys   []K
	values []V
	// shared says that a snapshot holds values, which must not change under it.
	shared bool
}

func (t *table[K, V]) get(key K) (V, bool) {
	value, ok := t.byKey[key]
	return value, ok
}

func (t *table[K, V]) len() int { return len(t.keys) }

func (t *table[K, V]) set(key K, value V) {
	if t.byKey == nil {
		t.byKey = map[K]V{}
	}
	t.byKey[key] = value
	t.unshare()
	if i, found := slices.BinarySearch(t.keys, key); found {
		t.values[i] = value
	} else {
		t.keys, t.values = slices.Insert(t.keys, i, key), slices.Insert(t.values, i, value)
	}
}

func (t *table[K, V]) delete(key K) {
	if i, found := slices.BinarySearch(t.keys, key); found {
		delete(t.byKey, key)
		t.unshare()
		t.keys, t.values = slices.Delete(t.keys, i, i+1), slices.Delete(t.values, i, i+1)
	}
}

// snapshot returns the values as they are now. The table may change meanwhile.
func (t *table[K, V]) snapshot() []V {
	t.shared = true
	return t.values
}

func (t *table[K, V]) unshare() {
	if t.shared {
		t.values, t.shared = slices.Clone(t.values), false
	}
}

// A recent is a map that forgets its oldest key when it has too many.
type recent[K comparable, V any] struct {
	byKey map[K]V
	order []K
}

func (r *recent[K, V]) get(key K) V { return r.byKey[key] }

func (r *recent[K, V]) set(key K, value V, limit int) {
	if r.byKey == nil {
		r.byKey = map[K]V{}
	}
	if _, known := r.byKey[key]; !known {
		r.order = append(r.order, key)
	}
	r.byKey[key] = value
	if len(r.order) > limit {
		delete(r.byKey, r.order[0])
		r.order = r.order[1:]
	}
}
