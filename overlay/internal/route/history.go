package route

import "github.com/healnode/healnode/overlay/internal/dial"

// History is what has come of the attempts to reach one peer.
type History struct {
	// relay carried the latest connection. It is zero if that was direct.
	relay dial.Target
	// lostDirect says that a link's direct connection has broken, with none made since.
	lostDirect bool
	// Since the last connection: refused and gone say how the last dial has ended, and
	// searched that some race has asked all that it could.
	refused, gone, searched bool
}

// Connected notes a connection, and the relay that carries it, if any.
func (h *History) Connected(relay dial.Target) { *h = History{relay: relay} }

// LinkLost notes that the connection of a link has broken.
func (h *History) LinkLost() { h.lostDirect = !h.Relayed() }

// Failed notes a race that has made no connection.
func (h *History) Failed(why dial.Result, gone bool) { h.refused, h.gone = why.Refused, gone }

// Exhausted notes a race that has found no relay.
func (h *History) Exhausted() { h.searched = true }

// Relay returns the one that carried the latest connection, if Relayed.
func (h *History) Relay() dial.Target { return h.relay }

// Relayed reports that a relay carried the latest connection.
func (h *History) Relayed() bool { return h.relay.Peer != "" }

// NoWay reports that a relay has been looked for, in vain.
func (h *History) NoWay() bool { return h.searched }

// Unexplained reports that the peer's absence may be for want of a way to it. That is not
// so if it has vanished from a direct connection, or a relay has seen it die.
func (h *History) Unexplained() bool { return !h.lostDirect && !h.gone }

// Refused reports that the peer's address refused the last dial, and that no relay
// has fared better.
func (h *History) Refused() bool { return h.refused && h.searched }
