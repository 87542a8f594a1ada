package ordered

// Recent is a map that, when it has too many keys, forgets the one that was set
// longest ago. The zero Recent is empty.
type Recent[K comparable, V any] struct {
	byKey          map[K]*recentEntry[K, V]
	oldest, newest *recentEntry[K, V]
}

type recentEntry[K comparable, V any] struct {
	key          K
	value        V
	older, newer *recentEntry[K, V]
}

// Get returns the value of key, or the zero value.
func (r *Recent[K, V]) Get(key K) (value V) {
	if e := r.byKey[key]; e != nil {
		value = e.value
	}
	return value
}

// Set adds key or replaces its value, makes it the newest, and keeps at most limit keys.
func (r *Recent[K, V]) Set(key K, value V, limit int) {
	if r.byKey == nil {
		r.byKey = map[K]*recentEntry[K, V]{}
	}
	if old := r.byKey[key]; old != nil {
		r.remove(old)
	}
	e := &recentEntry[K, V]{key: key, value: value, older: r.newest}
	if r.newest != nil {
		r.newest.newer = e
	} else {
		r.oldest = e
	}
	r.newest, r.byKey[key] = e, e
	for len(r.byKey) > limit {
		r.remove(r.oldest)
	}
}

func (r *Recent[K, V]) remove(e *recentEntry[K, V]) {
	delete(r.byKey, e.key)
	if e.older != nil {
		e.older.newer = e.newer
	} else {
		r.oldest = e.newer
	}
	if e.newer != nil {
		e.newer.older = e.older
	} else {
		r.newest = e.older
	}
}
