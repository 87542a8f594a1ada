package calm

import "slices"

// nodeSet lists each node once, in the order added.
type nodeSet struct {
	list []int
	has  []bool
}

func (s *nodeSet) add(node int) {
	if node >= len(s.has) {
		s.has = append(s.has, make([]bool, node+1-len(s.has))...)
	}
	if !s.has[node] {
		s.list, s.has[node] = append(s.list, node), true
	}
}

func (s *nodeSet) remove(match func(node int) bool) {
	s.list = slices.DeleteFunc(s.list, func(node int) bool {
		s.has[node] = !match(node)
		return !s.has[node]
	})
}

func (s *nodeSet) clear() { s.remove(func(int) bool { return true }) }
