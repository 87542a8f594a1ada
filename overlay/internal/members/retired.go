package members

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/members/record"
	"github.com/healnode/healnode/protocol"
)

// Retire has every node stop listing a member, unless it is alive or comes back.
func (l *List) Retire(id protocol.ID) {
	var incarnation uint64
	if m, known := l.members.Get(record.KeyOf(id)); known {
		incarnation = m.incarnation()
	}
	l.author.retire(id, incarnation)
}

// HasRetirements is false if Retired and RetiredAt are, whatever they are asked.
func (l *List) HasRetirements() bool { return l.retirements > 0 }

// Retired reports that the member with this ID is gone for good.
func (l *List) Retired(id protocol.ID) bool {
	m, known := l.members.Get(record.KeyOf(id))
	return known && m.isRetired()
}

// RetiredAt reports that a retired member had one of these addresses, and that no other
// member has taken it over.
func (l *List) RetiredAt(addrs []string) (retired bool) {
	for _, m := range l.members.Values() {
		if slices.ContainsFunc(m.describe().addrs, func(addr string) bool { return slices.Contains(addrs, addr) }) {
			if retired = m.isRetired(); !retired {
				return false
			}
		}
	}
	return retired
}
