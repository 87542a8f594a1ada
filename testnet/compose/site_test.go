package compose

import (
	"testing"

	"github.com/healnode/healnode/testnet/topology"
)

func TestLinksToASiteAreRelayedInContainers(t *testing.T) {
	needDocker(t)
	// node1 stands between node3 and node4, which is alone on the site. node2 is left to relay.
	g := &topology.Graph{Nodes: make([]topology.Node, 4), Edges: [][2]int{{0, 2}, {0, 3}, {1, 2}}}
	net := up(t, composeTools()[0], written(t, g, Options{Private: 1}), g)
	net.lose("kill", "node1")
	relaying := net.check().Graph().Relaying
	for _, link := range relaying {
		if link.Via == net.peers["node2"] {
			return
		}
	}
	t.Errorf("node2 carries no link: %v", relaying)
}
