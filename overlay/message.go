package overlay

import (
	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/traffic"
	"github.com/healnode/healnode/overlay/internal/wire"
)

// Message is what one node tells another. It never changes once sent, so any
// goroutine may encode it. Its String method describes it in a line of a trace, and
// overlay.proto says what each one means.
type Message interface{ wire.Message }

// Encode returns the body of the frame that carries m.
func Encode(m Message) []byte { return wire.Encode(nil, m) }

// EncodeInto is Encode, and overwrites spare if that has room for the body.
func EncodeInto(spare []byte, m Message) []byte { return wire.Encode(spare, m) }

// Decode reverses Encode for a node that runs the given protocol. It refuses a
// message that is malformed or breaks a limit. It keeps nothing of body, and any
// goroutine may call it.
func Decode(p healing.Protocol, body []byte) (Message, error) { return wire.Decode(p, body) }

// IsHeartbeat reports whether m is one of the messages that flow at rest.
func IsHeartbeat(m Message) bool {
	if r, ok := m.(*wire.Relay); ok {
		m = r.Content
	}
	_, ok := m.(*wire.Heartbeat)
	return ok
}

// IsUrgent reports whether m may overtake the messages on its connection that are not
// urgent. Those are applications' traffic, and the farewells, which must come after it.
// A driver that lets it keeps heartbeats and repairs quick on a busy link.
func IsUrgent(m Message) bool {
	switch m.(type) {
	case *wire.Traffic, *wire.Leaving, *wire.Bye:
		return false
	}
	return true
}

// Join returns one message that does the work of two that have come in turn on a
// connection, if there is one. A driver that has fallen behind need not join them,
// but catches up sooner if it does.
func Join(earlier, later Message) (_ Message, ok bool) {
	a, aOK := earlier.(*wire.Traffic)
	b, bOK := later.(*wire.Traffic)
	if !aOK || !bOK {
		return nil, false
	}
	frame, ok := traffic.Join(a.Frame, b.Frame)
	if !ok {
		return nil, false
	}
	return &wire.Traffic{Frame: frame}, true
}
