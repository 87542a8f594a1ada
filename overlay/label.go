package overlay

import (
	"cmp"
	"time"

	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/protocol"
)

// A label names the lowest live peer ID that a node has heard of. Labels cross
// base and healing links but not bridges, so each piece of a split overlay has
// a leader of its own.
type label struct {
	leader protocol.ID
	counter
}

// A counter rises for as long as the leader lives, and across its restarts.
type counter struct{ incarnation, beat uint64 }

func (c counter) exceeds(other counter) bool {
	return cmp.Or(cmp.Compare(c.incarnation, other.incarnation), cmp.Compare(c.beat, other.beat)) > 0
}

type labels struct {
	label label
	// labelAt is when the label's counter last rose or, if this node is the
	// leader, when it became that.
	labelAt time.Duration
	// expired holds the last counter of each leader that fell silent, so that its
	// label cannot come back round from a neighbour.
	expired  ordered.Recent[protocol.ID, counter]
	lastBeat uint64
	nextBeat time.Duration
}

// lead makes this node its own leader.
func (n *Node) lead() {
	n.label, n.labelAt, n.nextBeat = label{leader: n.cfg.ID}, n.now, n.now
}

// leading reports that this node has been a leader for long enough to believe
// it. For a moment after a leader's death, every node is one.
func (n *Node) leading() bool {
	return n.label.leader == n.cfg.ID && n.due(n.labelAt+4*n.cfg.Timing.Heartbeat)
}

func (n *Node) tickLabel() {
	if n.label.leader != n.cfg.ID && n.due(n.labelAt+n.cfg.Timing.Silence) {
		n.count("label-expired")
		n.expired.Set(n.label.leader, n.label.counter, maxExpired)
		n.lead()
	}
	if n.due(n.nextBeat) {
		n.beat()
	}
}

// beat sends a heartbeat on every link. The leader keeps the time. The others
// pass its label on as soon as it comes, and that is their heartbeat; their own
// timer runs a little slower, and fires only if the label is late.
func (n *Node) beat() {
	n.nextBeat = n.now + n.cfg.Timing.Heartbeat
	if n.label.leader == n.cfg.ID {
		n.lastBeat++
		n.label.counter = counter{n.self.Incarnation(), n.lastBeat}
	} else {
		n.nextBeat += n.cfg.Timing.Heartbeat / 4
	}
	n.wakeAt(n.nextBeat)

	m := &heartbeat{label: n.label, willVersion: n.will.Version}
	for _, p := range n.peers.Values() {
		if !p.linked || !p.reachable() {
			continue
		}
		if p.sent != m.willVersion {
			m = &heartbeat{label: n.label, willVersion: p.sent}
		}
		n.send(p, m)
	}
}

// abridge leaves the leader's ID, which is most of a heartbeat, out of one that
// names the same as the last on its connection.
func (c *conn) abridge(m *heartbeat) *heartbeat {
	if c.toldLeader != m.label.leader {
		c.toldLeader = m.label.leader
		return m
	}
	return &heartbeat{label: label{counter: m.label.counter}, willVersion: m.willVersion}
}

// restore undoes abridge. It fails for a heartbeat if no leader was ever named.
func (c *conn) restore(m Message) (_ Message, ok bool) {
	beat, ok := m.(*heartbeat)
	if !ok {
		return m, true
	}
	c.heardLeader = cmp.Or(beat.label.leader, c.heardLeader)
	return &heartbeat{label{c.heardLeader, beat.label.counter}, beat.willVersion}, c.heardLeader != ""
}

func (n *Node) onHeartbeat(p *peer, m heartbeat, direct bool) {
	if m.willVersion > p.will.Version {
		n.wantWill(p)
	} else if !p.linked && !p.listed {
		// The peer has missed the will that dropped it.
		n.send(p, n.wholeWill())
	}
	n.watchBridge(p, m.label.leader)
	if kinds := p.kinds(); direct && (kinds.base || kinds.healing) {
		n.adopt(m.label)
	}
}

func (n *Node) adopt(l label) {
	switch {
	case l.leader >= n.cfg.ID || l.leader > n.label.leader:
		return
	case l.leader == n.label.leader && !l.exceeds(n.label.counter):
		return
	case l.leader < n.label.leader && !l.exceeds(n.expired.Get(l.leader)):
		return
	}
	led := n.label.leader == n.cfg.ID
	n.label, n.labelAt = l, n.now
	if led {
		n.abdicate()
	}
	n.beat()
}
