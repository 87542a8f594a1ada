package experiment

import (
	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// A meter stands between each healer and its node, so that every protocol is
// measured alike and none has to know of it.
//
// A message is one from healer to healer, or a new version of a healer's part of
// the will on its way to one neighbour. The rounds of a repair are its longest
// chain of messages, each sent after the one before it had arrived.
type meter struct {
	nodes map[protocol.Host]*meteredNode
	// repair numbers the current repair. It is 0 during the start, which is free.
	repair int
	// rounds are those of the current repair, and the rest are of the whole run.
	rounds                                int
	messages, mostMessages, mostIDChanges int
}

func newMeter() *meter { return &meter{nodes: map[protocol.Host]*meteredNode{}} }

func (m *meter) startRepair() { m.repair, m.rounds = m.repair+1, 0 }

func (m *meter) wrap(p healing.Protocol) healing.Protocol {
	inner := p.New
	p.New = func(env healing.Env, settings healing.Settings) healing.Healer {
		n := &meteredNode{meter: m, env: env, seen: map[protocol.Host]healing.Message{}}
		m.nodes[env.Self()] = n
		n.Healer = inner(meteredEnv{env, n}, settings)
		if keeper, ok := n.Healer.(healing.TreeKeeper); ok {
			return meteredKeeper{n, keeper}
		}
		return n
	}
	return p
}

// A stamp is the length of a chain of messages within a repair.
type stamp struct{ repair, round int }

type stamped struct {
	healing.Message
	stamp stamp
}

type meteredNode struct {
	healing.Healer
	meter *meter
	env   healing.Env
	// heard is the longest chain that has reached the node.
	heard stamp
	// estate is the node's own, and estateStamp says when it last changed. seen
	// holds the latest of each neighbour.
	estate      healing.Message
	estateStamp stamp
	seen        map[protocol.Host]healing.Message

	messages, idChanges int
}

// A meteredKeeper lets the checker see the spanning tree through the meter.
type meteredKeeper struct {
	*meteredNode
	healing.TreeKeeper
}

func (n *meteredNode) next() stamp {
	if n.heard.repair != n.meter.repair {
		n.heard = stamp{repair: n.meter.repair}
	}
	return stamp{n.heard.repair, n.heard.round + 1}
}

func (n *meteredNode) hear(from protocol.Host, s stamp) {
	m, sender := n.meter, n.meter.nodes[from]
	if m.repair == 0 {
		return
	}
	// An estate from an earlier repair is news only to a new link, which this node
	// or the sender has just made.
	if s.repair != m.repair {
		s = sender.next()
	}
	if s.round >= n.next().round {
		n.heard = s
	}
	sender.messages++
	m.messages++
	m.rounds, m.mostMessages = max(m.rounds, s.round), max(m.mostMessages, sender.messages)
}

func (n *meteredNode) Receive(from protocol.Host, m healing.Message) {
	if s, ok := m.(stamped); ok {
		n.hear(from, s.stamp)
		n.Healer.Receive(from, s.Message)
	}
}

func (n *meteredNode) Estate() healing.Message {
	if estate := n.Healer.Estate(); estate != n.estate {
		n.estate, n.estateStamp = estate, n.next()
	}
	return n.estate
}

func (n *meteredNode) WillChanged(host protocol.Host) {
	if will := n.env.WillOf(host); will != nil && will.Estate != n.seen[host] {
		n.seen[host] = will.Estate
		n.hear(host, n.meter.nodes[host].estateStamp)
	}
	n.Healer.WillChanged(host)
}

type meteredEnv struct {
	healing.Env
	node *meteredNode
}

func (e meteredEnv) Send(to protocol.Host, m healing.Message) {
	e.Env.Send(to, stamped{m, e.node.next()})
}

func (e meteredEnv) Count(rule string) {
	if n := e.node; rule == "id-changed" {
		n.idChanges++
		n.meter.mostIDChanges = max(n.meter.mostIDChanges, n.idChanges)
	}
	e.Env.Count(rule)
}
