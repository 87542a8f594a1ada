package wire

import (
	"cmp"

	"github.com/healnode/healnode/protocol"
)

// Abridger shortens the heartbeats on one connection. The leader's ID is most of
// a heartbeat, and is left out while it stays the same.
type Abridger struct{ told, heard protocol.ID }

// Abridge returns the form in which m is to be sent.
func (a *Abridger) Abridge(m Message) Message {
	beat, ok := m.(*Heartbeat)
	if !ok {
		return m
	}
	if a.told != beat.Label.Leader {
		a.told = beat.Label.Leader
		return m
	}
	short := *beat
	short.Label.Leader = ""
	return &short
}

// Restore undoes the sender's Abridge. It fails for a heartbeat if no leader was
// ever named.
func (a *Abridger) Restore(m Message) (_ Message, ok bool) {
	beat, ok := m.(*Heartbeat)
	if !ok {
		return m, true
	}
	a.heard = cmp.Or(beat.Label.Leader, a.heard)
	whole := *beat
	whole.Label.Leader = a.heard
	return &whole, a.heard != ""
}
