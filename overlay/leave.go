package overlay

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/session"
	"github.com/healnode/healnode/overlay/internal/wire"
)

// A departure is a graceful leave. To the neighbours it is a death that they
// hear of in advance: they repair, and only then close their connections.
type departure struct {
	// requested says that the node takes no more messages from applications, and
	// announced that it has told its neighbours.
	requested, announced bool
	// retire says that the node will not be back.
	retire bool
	// deadline is when the current one of those steps ends, whatever it waits for.
	deadline time.Duration
	// awaited are the connections that were links.
	awaited []session.ConnID
}

func (d *departure) request(n *Node, retire bool) {
	d.retire = d.retire || retire
	if !d.requested {
		d.requested, d.deadline = true, n.clock.Now()+n.clock.Silence/2
		n.traffic.Close()
		if n.queries != nil {
			n.queries.Close()
		}
	}
}

// beginIfReady tells the neighbours, once one of them has been sent every
// broadcast that this node has accepted.
func (d *departure) beginIfReady(n *Node) {
	if !d.requested || d.announced || !n.traffic.HandedOver() && !n.clock.Due(d.deadline) {
		return
	}
	d.announced, d.deadline = true, n.clock.Now()+2*n.clock.Silence
	n.wills.PublishLast()
	if n.members != nil {
		n.members.Leave(d.retire)
	}
	for _, p := range n.roster.Peers() {
		if p.Reachable() {
			n.sessions.Send(p, &wire.Leaving{})
		}
		if p.Linked() && !p.health.Suspected() {
			d.awaited = append(d.awaited, p.session.Conns()...)
		}
	}
	n.sessions.Leave()
	d.stopIfDone(n)
}

func (d *departure) stopIfDone(n *Node) {
	d.awaited = slices.DeleteFunc(d.awaited, func(id session.ConnID) bool { return !n.sessions.IsOpen(id) })
	if !n.out.stopped && (len(d.awaited) == 0 || n.clock.Due(d.deadline)) {
		n.out.stop(nil)
	}
}
