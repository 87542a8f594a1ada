package dash

import (
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// EarlyDials has the coordinator dial the participants that it is about to ask.
func (h *healer) EarlyDials(_ protocol.Host, will *healing.Will) []protocol.Host {
	first := slices.IndexFunc(will.Neighbors, func(n healing.Neighbor) bool { return participates(n) && !h.env.IsDead(n.Host) })
	if first < 0 || will.Neighbors[first].Host != h.env.Self() {
		return nil
	}
	return slices.DeleteFunc(participantsIn(will), h.env.IsDead)[1:]
}
