// Package lists converts slices, item by item.
package lists

import "sync"

// width is how many conversions MapParallel runs at a time.
const width = 32

// Map converts each item. It never returns nil, which JSON would show as null.
func Map[From, To any](from []From, convert func(From) To) []To {
	to := make([]To, len(from))
	for i, item := range from {
		to[i] = convert(item)
	}
	return to
}

// Retype converts strings of one type to another.
func Retype[To, From ~string](from []From) []To {
	return Map(from, func(s From) To { return To(s) })
}

// MapParallel is Map for conversions that wait on the network.
func MapParallel[From, To any](from []From, convert func(From) To) []To {
	to, turns := make([]To, len(from)), make(chan struct{}, width)
	var running sync.WaitGroup
	for i, item := range from {
		turns <- struct{}{}
		running.Go(func() {
			to[i] = convert(item)
			<-turns
		})
	}
	running.Wait()
	return to
}
