package parttest

import (
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// Target returns where Host(id) is.
func Target(id protocol.ID) dial.Target { return dial.To(Host(id)) }

// Targets is Target for several.
func Targets(ids ...protocol.ID) (targets []dial.Target) {
	for _, id := range ids {
		targets = append(targets, Target(id))
	}
	return targets
}

// Members stands in for the nodes that a part talks with about relays. A dial to one
// succeeds at once, unless it is listed here.
type Members struct {
	*Rig
	// A dial to one that is Silent hangs, and to one that is Down fails.
	Silent, Down protocol.ID
}

// ReachDirect implements dial.DirectReacher.
func (m *Members) ReachDirect(t dial.Target, done func(ok bool)) {
	if t.Peer != m.Silent {
		done(t.Peer != m.Down)
	}
}

// IsDirect reports that a member can be dialled.
func (m *Members) IsDirect(id protocol.ID) bool { return id != m.Silent && id != m.Down }

// Tell logs a message that would get through.
func (m *Members) Tell(id protocol.ID, message wire.Message) {
	if m.IsDirect(id) {
		m.Logf("%s: %s", id, message)
	}
}
