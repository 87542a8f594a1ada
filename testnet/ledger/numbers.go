package ledger

import (
	"cmp"
	"slices"
)

// numbers is a set, held as ascending spans that do not touch. While nothing
// goes wrong it is one span, however long the flow lasts.
type numbers []span

// span holds the numbers from first up to, but without, next.
type span struct{ first, next int }

// add returns the set with s in it, and may reuse the old one's memory.
func (set numbers) add(s span) numbers {
	from, _ := slices.BinarySearchFunc(set, s.first, func(held span, first int) int { return cmp.Compare(held.next, first) })
	to := from
	for ; to < len(set) && set[to].first <= s.next; to++ {
		s = span{min(s.first, set[to].first), max(s.next, set[to].next)}
	}
	return slices.Replace(set, from, to, s)
}

// count returns how many numbers of the set are within s.
func (set numbers) count(s span) (total int) {
	for _, held := range set {
		total += max(0, min(held.next, s.next)-max(held.first, s.first))
	}
	return total
}

func (set numbers) has(number int) bool { return set.count(only(number)) == 1 }

// next returns the number after the highest, or 0.
func (set numbers) next() int {
	if len(set) == 0 {
		return 0
	}
	return set[len(set)-1].next
}

func only(number int) span { return span{number, number + 1} }
