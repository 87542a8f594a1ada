package route

import "github.com/healnode/healnode/overlay/internal/dial"

// History is what has come of the attempts to reach one peer.
type History struct {
	// relay carried the latest connection. It is zero if that was direct.
	relay dial.Target
	// lostDirect says that a link's direct connection has broken, with none made since.
	lostDirect bool
	// These say how the last race has ended, unless a connection has been made since.
	failed, refused, gone bool
}

// Connected notes a connection, and the relay that carries it, if any.
func (h *History) Connected(relay dial.Target) { *h = History{relay: relay} }

// LinkLost notes that the connection of a link has broken.
func (h *History) LinkLost() { h.lostDirect = !h.Relayed() }

// Failed notes a race that has made no connection.
func (h *History) Failed(why dial.Result, gone bool) {
	h.failed, h.refused, h.gone = true, why.Refused, gone
}

// Relay returns the one that carried the latest connection, if Relayed.
func (h *History) Relay() dial.Target { return h.relay }

// Relayed reports that a relay carried the latest connection.
func (h *History) Relayed() bool { return h.relay.Peer != "" }

// NoWay reports that no relay was found in the last race.
func (h *History) NoWay() bool { return h.failed }

// Unexplained reports that the peer's absence may be for want of a way to it. That is not
// so if it has vanished from a direct connection, or a relay has seen it die.
func (h *History) Unexplained() bool { return !h.lostDirect && !h.gone }

// Refused reports that the peer's address refused the last dial.
func (h *History) Refused() bool { return h.refused }
