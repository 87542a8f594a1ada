package protocols_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// A cluster runs healers on a perfect network with a perfect failure detector. It
// checks every call against the contract in package healing.
type cluster struct {
	t        *testing.T
	protocol healing.Protocol
	now      time.Duration
	nodes    []*node
	queue    []func()
	// trace has a line for each message sent.
	trace  []string
	counts map[string]int
	// lose, if set, is part of the trace line of the next message to be lost.
	lose string
}

// A node is the Env of one healer.
type node struct {
	*cluster
	healer healing.Healer
	host   protocol.Host
	rand   *rand.Rand
	number uint64
	dead   bool
	// released says that the node has none of the features added since the release.
	released bool
	// edges has the number of this node's end of each live base edge.
	edges    map[*node]uint64
	wills    map[protocol.Host]*healing.Will
	verdicts []protocol.Host
	version  uint64
	// wake is the earliest Tick asked for, or 0.
	wake time.Duration
	// changed and amended say what the healer has announced in the current call.
	changed, amended bool
}

// newCluster returns settled nodes. Node i+1 has a base edge to parents[i].
func newCluster(t *testing.T, p healing.Protocol, parents ...int) *cluster {
	c := &cluster{t: t, protocol: p, counts: map[string]int{}}
	for i := range len(parents) + 1 {
		n := &node{
			cluster: c, host: protocol.NewHost(protocol.ID(fmt.Sprintf("n%02d", i)), 1, nil), rand: rand.New(rand.NewPCG(1, uint64(i))),
			edges: map[*node]uint64{}, wills: map[protocol.Host]*healing.Will{},
		}
		n.healer = p.New(n, healing.Settings{MaxTrees: 8, Backup: time.Second / 4, Patience: 2 * time.Second})
		c.nodes = append(c.nodes, n)
	}
	for i, parent := range parents {
		a, b := c.nodes[i+1], c.nodes[parent]
		for _, ends := range [][2]*node{{a, b}, {b, a}} {
			near, far := ends[0], ends[1]
			near.edges[far] = near.NewNumber()
			near.call(func() { near.healer.EdgeUp(healing.Edge{Number: near.edges[far], Peer: far.host}) })
		}
	}
	for _, n := range c.nodes {
		n.publish()
	}
	c.settle()
	return c
}

func (c *cluster) live() []*node {
	return slices.DeleteFunc(slices.Clone(c.nodes), func(n *node) bool { return n.dead })
}

func (c *cluster) nodeOf(host protocol.Host) *node {
	i := slices.IndexFunc(c.nodes, func(n *node) bool { return n.host == host })
	if i < 0 {
		c.t.Fatalf("a healer named %q, which is no host", host)
	}
	return c.nodes[i]
}

// kill has the victim's neighbours find it dead, and waits for the repair.
func (c *cluster) kill(victim *node) {
	victim.dead = true
	for _, n := range c.live() {
		if n.isLinkedTo(victim) {
			n.later(func() { n.judge(victim) })
		}
	}
	c.settle()
}

// settle delivers what is queued, and ticks healers only when they have asked.
func (c *cluster) settle() {
	for limit := c.now + time.Minute; c.now < limit; {
		for i := 0; i < len(c.queue); i++ {
			c.queue[i]()
		}
		c.queue = nil
		if !slices.ContainsFunc(c.live(), func(n *node) bool { return !n.healer.Settled() }) {
			return
		}
		c.now += 10 * time.Millisecond
		for _, n := range c.live() {
			if n.wake != 0 && n.wake <= c.now {
				n.wake = 0
				n.call(n.healer.Tick)
			}
		}
	}
	c.t.Fatal("the healers did not settle within a minute")
}

// overWire returns m as another host decodes it.
func (c *cluster) overWire(m healing.Message) healing.Message {
	if m == nil {
		return nil
	}
	decoded, err := c.protocol.Decode(m.Marshal())
	if err != nil || !bytes.Equal(decoded.Marshal(), m.Marshal()) || decoded.String() != m.String() {
		c.t.Fatalf("%v was decoded as %v, %v", m, decoded, err)
	}
	return decoded
}

func (n *node) later(do func()) { n.queue = append(n.queue, func() { n.call(do) }) }

// call makes one call to the healer, and checks that it announces what it changes.
func (n *node) call(do func()) {
	if n.dead {
		return
	}
	links, estate := slices.Clone(n.healer.Links()), n.healer.Estate()
	var encoded []byte
	if estate != nil {
		encoded = estate.Marshal()
	}
	n.changed, n.amended = false, false
	do()
	// The node drops the link to a dead host itself.
	if !n.changed && !slices.Equal(slices.DeleteFunc(links, n.IsDead), n.healer.Links()) {
		n.t.Errorf("%s changed its links without calling Changed", n.host)
	}
	if !n.changed && !n.amended && estate != n.healer.Estate() {
		n.t.Errorf("%s changed its estate without calling Changed or Amended", n.host)
	}
	if estate != nil && !bytes.Equal(encoded, estate.Marshal()) {
		n.t.Errorf("%s changed an estate that it had handed over", n.host)
	}
	if slices.ContainsFunc(n.healer.Links(), func(h protocol.Host) bool { return h == n.host || n.IsDead(h) }) {
		n.t.Errorf("%s wants a link to itself or to a dead host: %v", n.host, n.healer.Links())
	}
	if n.changed || n.amended {
		n.publish()
	}
}

func (n *node) wants(other *node) bool {
	return n.edges[other] != 0 || slices.Contains(n.healer.Links(), other.host)
}

func (n *node) isLinkedTo(other *node) bool { return n.wants(other) || other.wants(n) }

// publish exchanges wills with every linked node that may lack the current one.
func (n *node) publish() {
	n.version++
	for _, other := range n.live() {
		if n.isLinkedTo(other) {
			n.sendWill(other)
			other.sendWill(n)
		}
	}
}

func (n *node) sendWill(to *node) {
	will := &healing.Will{Version: n.version, Estate: n.overWire(n.healer.Estate())}
	for _, other := range n.nodes {
		if n.wants(other) {
			will.Neighbors = append(will.Neighbors, healing.Neighbor{
				Host: other.host, Near: n.edges[other], Far: other.edges[n], Healing: slices.Contains(n.healer.Links(), other.host),
			})
		}
	}
	to.later(func() {
		if held := to.wills[n.host]; held == nil || held.Version < will.Version {
			to.wills[n.host] = will
			to.healer.WillChanged(n.host)
		}
	})
}

func (n *node) judge(suspect *node) {
	switch {
	case !suspect.dead:
		n.healer.Alive(suspect.host)
	case !n.IsDead(suspect.host):
		death := healing.Death{Host: suspect.host, Edge: n.edges[suspect], Will: n.wills[suspect.host]}
		n.verdicts = append(n.verdicts, suspect.host)
		delete(n.edges, suspect)
		delete(n.wills, suspect.host)
		n.healer.Dead(death)
		n.publish()
	}
}

func (n *node) Self() protocol.Host                     { return n.host }
func (n *node) Now() time.Duration                      { return n.now }
func (n *node) Rand() *rand.Rand                        { return n.rand }
func (n *node) NewNumber() uint64                       { n.number++; return n.number }
func (n *node) IsDead(host protocol.Host) bool          { return slices.Contains(n.verdicts, host) }
func (n *node) WillOf(host protocol.Host) *healing.Will { return n.wills[host] }
func (n *node) Check(host protocol.Host)                { n.later(func() { n.judge(n.nodeOf(host)) }) }
func (n *node) Changed()                                { n.changed = true }
func (n *node) Amended()                                { n.amended = true }
func (*node) Seek(bool)                                 {}
func (n *node) Count(rule string)                       { n.counts[rule]++ }

func (n *node) Supports(host protocol.Host, _ protocol.Feature) bool {
	return !n.released && !n.nodeOf(host).released
}

func (n *node) WakeAt(t time.Duration) {
	if n.wake == 0 || t < n.wake {
		n.wake = max(t, 1)
	}
}

func (n *node) Send(to protocol.Host, m healing.Message) {
	if to == n.host {
		n.t.Errorf("%s sent %v to itself", to, m)
	}
	n.trace = append(n.trace, fmt.Sprintf("%s to %s: %s", n.host, to, m))
	if n.lose != "" && strings.Contains(n.trace[len(n.trace)-1], n.lose) {
		n.lose = ""
		return
	}
	receiver, decoded := n.nodeOf(to), n.overWire(m)
	if receiver.dead {
		n.Check(to)
	}
	receiver.later(func() { receiver.healer.Receive(n.host, decoded) })
}
