package check

// flood finds out whether nodes that are probably close can reach each other.
// It spreads from all of them at once and stops when they have all met, so it
// seldom sees much of the graph.
type flood struct {
	// group is a union-find forest over the nodes reached, counted from 1. It is
	// all zero between calls.
	group []int
	queue []int
}

// firstApart returns a pair that g's carrying links do not connect.
func (f *flood) firstApart(g graph, pairs [][2]int) (apart [2]int, found bool) {
	f.group = append(f.group, make([]int, len(g)-len(f.group))...)
	f.queue = f.queue[:0]
	defer func() {
		for _, u := range f.queue {
			f.group[u] = 0
		}
	}()
	for _, pair := range pairs {
		for _, u := range pair {
			if f.group[u] == 0 {
				f.group[u], f.queue = u+1, append(f.queue, u)
			}
		}
	}

	for i, groups := 0, len(f.queue); i < len(f.queue) && groups > 1; i++ {
		u := f.queue[i]
		for _, a := range g[u] {
			switch {
			case !carries(a.kinds):
			case f.group[a.to] == 0:
				f.group[a.to], f.queue = u+1, append(f.queue, a.to)
			case f.root(a.to) != f.root(u):
				f.group[f.root(a.to)] = f.root(u) + 1
				groups--
			}
		}
	}
	for _, pair := range pairs {
		if f.root(pair[0]) != f.root(pair[1]) {
			return pair, true
		}
	}
	return apart, false
}

func (f *flood) root(u int) int {
	for f.group[u] != u+1 {
		f.group[u] = f.group[f.group[u]-1]
		u = f.group[u] - 1
	}
	return u
}
