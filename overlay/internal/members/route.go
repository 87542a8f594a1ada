package members

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/members/record"
	"github.com/healnode/healnode/protocol"
)

// Route returns a shortest path of working links, from this node to the given one and
// with both in it, or nil if the list knows of none.
func (l *List) Route(to protocol.ID) (path []protocol.ID) {
	if !l.routed || l.stale {
		own := l.author.ties()
		l.walk(&own, false)
		l.routed = !l.stale
	}
	m, known := l.members.Get(record.KeyOf(to))
	if !known || m.previous == nil {
		return nil
	}
	for ; m != l.self; m = m.previous {
		path = append(path, m.id)
	}
	path = append(path, l.self.id)
	slices.Reverse(path)
	return path
}
