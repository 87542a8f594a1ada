package overlay

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/dialback"
	"github.com/healnode/healnode/protocol"
)

// advertised returns the relays to name among the node's addresses.
func (r *relaying) advertised() []dial.Target {
	if r == nil {
		return nil
	}
	return r.reservations.Relays()
}

func (r *relaying) describe(s *Status) {
	if r == nil {
		return
	}
	s.Reachability = r.n.Reachability()
	s.Relay = &RelayStatus{Reservations: []protocol.ID{}, Clients: r.service.Clients(), Declined: r.n.cfg.DeclineRelay}
	for _, relay := range r.reservations.Held() {
		s.Relay.Reservations = append(s.Relay.Reservations, relay.Peer)
	}
}

// Reachability says whether other members can dial the node.
func (n *Node) Reachability() Reachability {
	if n.relaying == nil {
		return Unknown
	}
	return [...]Reachability{dialback.Unknown: Unknown, dialback.Public: Public, dialback.Private: Private}[n.relaying.checker.Verdict()]
}

// CircuitAddrs returns the addresses that lead to the node through its relays, without its
// own /p2p. A driver announces them at the rendezvous.
func (n *Node) CircuitAddrs() []string {
	return slices.DeleteFunc(n.ownAddrs(), func(addr string) bool { return !dial.IsCircuit(addr) })
}
