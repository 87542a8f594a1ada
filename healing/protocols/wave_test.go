package protocols_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/healing/forgivinggraph"
	"github.com/healnode/healnode/protocol"
)

func newStar(t *testing.T, leaves int) *cluster {
	return newCluster(t, forgivinggraph.Protocol(), make([]int, leaves)...)
}

func TestAWaveIsCountedOnlyIfAReleasedNodeIsInIt(t *testing.T) {
	const leaves = 9
	for released := range leaves + 1 {
		c := newStar(t, leaves)
		c.nodes[released].released = true
		c.kill(c.nodes[0])
		c.expectConnected((*node).isLinkedTo)

		// A probe, an echo and a commit for each leaf but the first; or a count and tokens too.
		passes, messages := 0, 3*(leaves-1)
		if released > 0 {
			passes, messages = 1, 5*(leaves-1)
		}
		if c.counts["wave"] != 1 || c.counts["count-pass"] != passes || len(c.trace) != messages {
			t.Errorf("with node %d released: %v in %d messages, want %d count passes in %d", released, c.counts, len(c.trace), passes, messages)
		}
		for _, line := range c.trace {
			if strings.Contains(line, c.nodes[released].host.String()+": echo joined with") {
				t.Errorf("a released node was sent %q", line)
			}
		}
	}
}

func TestEarlyDialsAreTheWavesProbes(t *testing.T) {
	for leaves := 1; leaves <= 20; leaves++ {
		c := newStar(t, leaves)
		hub := c.nodes[0]
		var dials, probes []string
		for _, n := range c.nodes[1:] {
			for _, to := range n.healer.(healing.EarlyDialer).EarlyDials(hub.host, n.wills[hub.host]) {
				dials = append(dials, fmt.Sprintf("%s to %s", n.host, to))
			}
		}
		c.kill(hub)
		for _, line := range c.trace {
			if route, _, isProbe := strings.Cut(line, ": probe"); isProbe {
				probes = append(probes, route)
			}
		}
		slices.Sort(dials)
		if slices.Sort(probes); len(dials) != leaves-1 || !slices.Equal(dials, probes) {
			t.Errorf("%d leaves dial %q, and probe %q", leaves, dials, probes)
		}
	}
}

func TestPlacesDoNotPileUpWhileNoWaveEnds(t *testing.T) {
	c := newStar(t, 2)
	// The cluster is not run, so no probe is ever answered.
	n, silent := c.nodes[1], c.nodes[2]
	for i := range 1000 {
		dead, edge := protocol.NewHost("gone", uint64(i+1), nil), n.NewNumber()
		n.healer.EdgeUp(healing.Edge{Number: edge, Peer: dead})
		n.healer.Dead(healing.Death{Host: dead, Edge: edge, Will: &healing.Will{
			Neighbors: []healing.Neighbor{{Host: n.host, Far: edge}, {Host: silent.host, Far: 1}},
		}})
		c.now += time.Second
	}
	if places := n.healer.Places(); len(places) > 100 || !places[0].Open {
		t.Errorf("%d places after 1,000 deaths, the first %+v; want about a minute's worth, and open", len(places), places[0])
	}
}

func TestAnAbandonedOfferOpensTheTreeOnlyIfItWasCommitted(t *testing.T) {
	for lost, wantOpen := range map[string]bool{"n04#1 to n03#1: echo": false, "n03#1 to n04#1: commit": true} {
		c := newStar(t, 9)
		c.lose = lost
		c.kill(c.nodes[0])
		c.expectConnected((*node).isLinkedTo)
		open := slices.ContainsFunc(c.live(), func(n *node) bool { return n.healer.Places()[0].Open })
		if c.lose != "" || open != wantOpen || !wantOpen && c.counts["offer-withdrawn"] == 0 {
			t.Errorf("with %q lost: open %t after %v, want %t", lost, open, c.counts, wantOpen)
		}
	}
}
