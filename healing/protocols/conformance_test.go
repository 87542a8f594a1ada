package protocols_test

import (
	"bytes"
	"slices"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/healing/dash"
	"github.com/healnode/healnode/healing/protocols"
	"github.com/healnode/healnode/protocol"
)

// Every protocol must pass these, whatever else it promises. The cluster checks
// the rest of the contract in each call that it makes.
func TestConformance(t *testing.T) {
	for _, p := range append(protocols.All(), dash.Baselines()...) {
		for name, test := range map[string]func(*testing.T, healing.Protocol){
			"survivors stay connected":        survivorsStayConnected,
			"early dials bridge the gap":      earlyDialsKeepSurvivorsConnected,
			"the same inputs, the same run":   isDeterministic,
			"needless calls change nothing":   ignoresNeedlessCalls,
			"an unknown kind is ignored":      ignoresUnknownKinds,
			"an unknown kind keeps its bytes": keepsUnknownKinds,
			"a malformed message is refused":  refusesMalformedMessages,
		} {
			t.Run(p.Name+"/"+name, func(t *testing.T) { test(t, p) })
		}
	}
}

// twoHubs has node 0 with six neighbours, of which node 1 has four more.
var twoHubs = []int{0, 0, 0, 0, 0, 0, 1, 1, 1, 1}

// laterKind returns a message whose only field is one that no release has.
func laterKind() []byte {
	return protowire.AppendString(protowire.AppendTag(nil, 1000, protowire.BytesType), "later")
}

func (c *cluster) expectConnected(joined func(a, b *node) bool) {
	live := c.live()
	reached := []*node{live[0]}
	for i := 0; i < len(reached); i++ {
		for _, n := range live {
			if joined(n, reached[i]) && !slices.Contains(reached, n) {
				reached = append(reached, n)
			}
		}
	}
	if len(reached) != len(live) {
		c.t.Fatalf("%s reaches %d of %d survivors", live[0].host, len(reached), len(live))
	}
}

func survivorsStayConnected(t *testing.T, p healing.Protocol) {
	for first := range len(twoHubs) + 1 {
		c := newCluster(t, p, twoHubs...)
		for i := range twoHubs {
			c.nodes[i].released = first%2 == 1
			c.kill(c.nodes[(first+i)%len(c.nodes)])
			c.expectConnected((*node).isLinkedTo)
		}
	}
}

func earlyDialsKeepSurvivorsConnected(t *testing.T, p healing.Protocol) {
	for first := range len(twoHubs) + 1 {
		c := newCluster(t, p, twoHubs...)
		for i := range twoHubs {
			victim, dials := c.nodes[(first+i)%len(c.nodes)], map[*node][]protocol.Host{}
			victim.dead = true
			for _, n := range c.live() {
				if n.isLinkedTo(victim) {
					dials[n] = n.healer.(healing.EarlyDialer).EarlyDials(victim.host, n.wills[victim.host])
				}
				if slices.Contains(dials[n], n.host) || slices.Contains(dials[n], victim.host) {
					t.Errorf("when %s dies, %s dials %v", victim.host, n.host, dials[n])
				}
			}
			c.expectConnected(func(a, b *node) bool {
				return a.isLinkedTo(b) || slices.Contains(dials[a], b.host) || slices.Contains(dials[b], a.host)
			})
			c.kill(victim)
		}
	}
}

func isDeterministic(t *testing.T, p healing.Protocol) {
	run := func() []string {
		c := newCluster(t, p, twoHubs...)
		for _, victim := range c.nodes[:4] {
			c.kill(victim)
		}
		return c.trace
	}
	if first, second := run(), run(); len(first) == 0 || !slices.Equal(first, second) {
		t.Errorf("one run sent %q, and another %q", first, second)
	}
}

// expectIgnored repairs one death, and then makes calls that must have no effect.
func expectIgnored(t *testing.T, p healing.Protocol, calls func(n, other *node)) *cluster {
	c := newCluster(t, p, twoHubs...)
	c.kill(c.nodes[0])
	for _, n := range c.live() {
		for _, other := range c.live() {
			if other == n {
				continue
			}
			n.call(func() { calls(n, other) })
			if len(c.queue) > 0 || n.changed || n.amended || !n.healer.Settled() {
				t.Fatalf("%s acted on a call about %s", n.host, other.host)
			}
		}
	}
	return c
}

func ignoresNeedlessCalls(t *testing.T, p healing.Protocol) {
	expectIgnored(t, p, func(n, other *node) {
		n.healer.Tick()
		n.healer.Alive(other.host)
		n.healer.Unreachable(other.host)
		n.healer.WillChanged(other.host)
		n.healer.Met(other.host)
		if n.healer.Places() == nil {
			t.Error("Places is nil, which status would show as null")
		}
	})
}

func ignoresUnknownKinds(t *testing.T, p healing.Protocol) {
	m, err := p.Decode(laterKind())
	if err != nil {
		t.Fatal(err)
	}
	c := expectIgnored(t, p, func(n, other *node) { n.healer.Receive(other.host, m) })

	// The neighbours of a host whose estate they cannot read still repair its death.
	victim := c.nodes[1]
	for _, n := range c.live() {
		if will := n.wills[victim.host]; will != nil {
			will.Estate = m
			n.call(func() { n.healer.WillChanged(victim.host) })
		}
	}
	c.kill(victim)
}

func keepsUnknownKinds(t *testing.T, p healing.Protocol) {
	buffer := laterKind()
	m, err := p.Decode(buffer)
	if err != nil {
		t.Fatal(err)
	}
	clear(buffer)
	if got := m.Marshal(); !bytes.Equal(got, laterKind()) {
		t.Errorf("a witness would relay %q, want %q", got, laterKind())
	}
}

func refusesMalformedMessages(t *testing.T, p healing.Protocol) {
	for _, data := range [][]byte{nil, {0xff}, laterKind()[:4]} {
		if m, err := p.Decode(data); err == nil {
			t.Errorf("%q was decoded as %v", data, m)
		}
	}
}
