// Package ordered has maps whose order does not depend on chance, so that the
// same inputs always give a node the same effects.
package ordered

import (
	"cmp"
	"slices"
)

// Table is a map that is walked in the order of its keys. The zero Table is empty.
// Most have a handful of keys, so it is two sorted slices and no more.
type Table[K cmp.Ordered, V any] struct {
	keys   []K
	values []V
	// shared says that a caller holds values, which must not change under it.
	shared bool
}

// Get returns the value of key.
func (t *Table[K, V]) Get(key K) (value V, found bool) {
	i, found := t.Rank(key)
	if found {
		value = t.values[i]
	}
	return value, found
}

// At returns the value of the key with the given rank.
func (t *Table[K, V]) At(rank int) V { return t.values[rank] }

// Len returns the number of keys.
func (t *Table[K, V]) Len() int { return len(t.keys) }

// Set adds key, or replaces its value.
func (t *Table[K, V]) Set(key K, value V) {
	t.unshare()
	if i, found := t.Rank(key); found {
		t.values[i] = value
	} else {
		t.keys, t.values = slices.Insert(t.keys, i, key), slices.Insert(t.values, i, value)
	}
}

// Delete removes key, if it is there.
func (t *Table[K, V]) Delete(key K) {
	if i, found := t.Rank(key); found {
		t.unshare()
		t.keys, t.values = slices.Delete(t.keys, i, i+1), slices.Delete(t.values, i, i+1)
	}
}

// Rank returns the number of keys below key, and whether key is there.
func (t *Table[K, V]) Rank(key K) (rank int, found bool) {
	// One comparison a step, where slices.BinarySearch makes up to three.
	for end := len(t.keys); rank < end; {
		if middle := (rank + end) / 2; t.keys[middle] < key {
			rank = middle + 1
		} else {
			end = middle
		}
	}
	return rank, rank < len(t.keys) && t.keys[rank] == key
}

// Keys returns a copy of the keys, in order.
func (t *Table[K, V]) Keys() []K { return slices.Clone(t.keys) }

// Values returns the values as they are now, in the order of their keys. The
// table may change while the caller reads them.
func (t *Table[K, V]) Values() []V {
	t.shared = true
	return slices.Clip(t.values)
}

func (t *Table[K, V]) unshare() {
	if t.shared {
		t.values, t.shared = append(make([]V, 0, len(t.values)+1), t.values...), false
	}
}
