package overlay

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/session"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// This file connects the book of addresses, whose package explains the rules.

// ownAddrs returns the addresses that the node advertises now, best first.
func (n *Node) ownAddrs() []string {
	addrs := n.cfg.Addrs
	if relays := n.relaying.advertised(); len(relays) > 0 {
		addrs = dial.WithRelays(addrs, relays)
	}
	return protocol.NewHost(n.cfg.ID, 0, addrs).Addrs()
}

// directAddrs returns the addresses that host has now, but for those through its relays.
func (n *Node) directAddrs(host protocol.Host) []string {
	return slices.DeleteFunc(n.addresses.Of(host), dial.IsCircuit)
}

// readdress follows a change of this node's addresses.
func (n *Node) readdress(addrs []string) {
	if n.cfg.Addrs = addrs; n.departure.announced {
		return
	}
	if n.members != nil {
		n.members.SetAddrs(n.ownAddrs())
	}
	if !n.hello.Speaks(protocol.FeatureAddresses) {
		n.moveIfOutdated()
		return
	}
	former := n.directAddrs(n.self)
	record, changed := n.addresses.Move(n.self, n.ownAddrs())
	now := n.directAddrs(n.self)
	if changed {
		n.out.Count("addresses-changed")
	}
	if len(now) > 0 && !slices.ContainsFunc(former, func(addr string) bool { return slices.Contains(now, addr) }) {
		n.redialAll()
	}
	for _, p := range n.roster.Peers() {
		switch {
		case p.Hello() == nil: // it is told once it is met
		case !n.shares(p, protocol.FeatureAddresses):
			n.moveIfOutdated()
		case changed && p.Reachable():
			n.sendAddresses(p, record)
		}
	}
}

// redialAll follows the loss of every address. The connections are dead, and would be
// silent for long enough to get this node evicted.
func (n *Node) redialAll() {
	for _, p := range n.roster.Peers() {
		for _, conn := range p.session.Conns() {
			n.sessions.Closed(conn, true)
		}
	}
}

// introduceAddresses tells a new connection's peer where this node is now.
func (n *Node) introduceAddresses(p *peer) {
	if !n.shares(p, protocol.FeatureAddresses) {
		n.moveIfOutdated()
	} else if record, ok := n.addresses.Record(n.self); ok {
		n.sendAddresses(p, record)
	}
}

// moveIfOutdated serves a peer that knows a host only by its first addresses. It takes
// a new incarnation if the best address is not among those. A lesser one that comes or
// goes, like that of a container bridge, is not worth a repair.
func (n *Node) moveIfOutdated() {
	if now := slices.DeleteFunc(n.ownAddrs(), dial.IsCircuit); len(now) > 0 && !slices.Contains(n.self.Addrs(), now[0]) && n.successor == nil {
		n.successor = &successor{after: n.self.Incarnation(), cause: CauseMoved}
	}
}

func (n *Node) receiveAddresses(from *peer, m *wire.Addresses) {
	for _, record := range m.Records {
		if record.Host.ID() == n.cfg.ID {
			continue
		}
		former := n.directAddrs(record.Host)
		if n.addresses.Learn(record) {
			if p, ok := n.roster.Find(record.Host); ok {
				n.peerMoved(p, record, p == from && !slices.Equal(former, n.directAddrs(p.host)))
			}
		}
	}
}

// peerMoved follows news of p's addresses, which may be hearsay. firstHand says that it is
// not, and that more has changed than p's relays.
func (n *Node) peerMoved(p *peer, record wire.AddressRecord, firstHand bool) {
	if !p.Connected() && (p.Dialing() || p.Linked()) {
		// A dial under way may hang at the old address.
		n.sessions.Reach(dial.To(p.host), func(dial.Result) {})
	}
	if firstHand {
		// What went to its old address is lost, though no connection has closed here.
		n.interrupted(p)
	}
	if !p.Linked() {
		return
	}
	if p.edge.Claimed() {
		n.out.Save()
		n.relaying.baseEdgeUp(p)
	}
	for _, other := range n.roster.Peers() {
		if other != p && other.Linked() {
			n.sendAddresses(other, record)
		}
	}
}

func (n *Node) sendAddresses(p *peer, records ...wire.AddressRecord) {
	if len(records) > 0 && n.hello.Speaks(protocol.FeatureAddresses) {
		n.sessions.Send(p, &wire.Addresses{Records: records})
	}
}

// redirector is the sessions' driver. It dials hosts where they are now.
type redirector struct {
	*output
	n *Node
}

func (r redirector) Dial(t dial.Target) session.DialID {
	if t = r.n.addresses.Redirect(t); r.n.relaying != nil {
		return r.n.relaying.dial(t)
	}
	return r.output.Dial(t.Direct())
}
