package dash

import (
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// EarlyDials has the coordinator dial the participants that it is about to ask.
func (h *healer) EarlyDials(_ protocol.Host, will *healing.Will) []protocol.Host {
	live := slices.DeleteFunc(participantsIn(will), h.env.IsDead)
	if len(live) == 0 || live[0] != h.env.Self() {
		return nil
	}
	return live[1:]
}
