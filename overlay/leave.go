package overlay

import (
	"slices"
	"time"
)

// A departure is a graceful leave. To the neighbours it is a death that they
// hear of in advance: they repair, and only then close their connections.
type departure struct {
	// awaited are the connections that were links.
	awaited  []ConnID
	deadline time.Duration
}

func (n *Node) onLeave() {
	if n.leaveBy == 0 {
		n.leaveBy = n.now + n.cfg.Timing.Silence/2
		n.traffic.Close()
	}
}

// leaveIfReady tells the neighbours, once one of them has been sent every
// broadcast that this node has accepted.
func (n *Node) leaveIfReady() {
	if n.leaveBy == 0 || n.departure != nil || !n.traffic.HandedOver() && !n.due(n.leaveBy) {
		return
	}
	n.departure = &departure{deadline: n.now + 2*n.cfg.Timing.Silence}
	n.publishWill()
	for _, p := range n.peers.Values() {
		if p.reachable() {
			n.send(p, &leaving{})
		}
		if p.linked && p.suspicion == nil {
			for _, c := range p.conns {
				n.departure.awaited = append(n.departure.awaited, c.id)
			}
		}
	}
	for _, c := range n.conns.Values() {
		if c.peer == nil {
			n.close(c, false)
		}
	}
	n.tickDeparture()
}

// whileLeaving handles a message to a node that is on its way out. It has no
// more part in anything, but must not wait for a neighbour that is going too.
func (n *Node) whileLeaving(c *conn, m Message) {
	if _, ok := m.(*leaving); ok {
		n.close(c, false)
	}
}

func (n *Node) tickDeparture() {
	d := n.departure
	d.awaited = slices.DeleteFunc(d.awaited, func(id ConnID) bool {
		_, stillOpen := n.conns.Get(id)
		return !stillOpen
	})
	if !n.stopped && (len(d.awaited) == 0 || n.due(d.deadline)) {
		n.stop(nil)
	}
}
