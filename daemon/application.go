package daemon

import (
	"context"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// Neighbors lists the node's links as they are now.
func (n *Node) Neighbors(ctx context.Context) ([]overlay.LinkStatus, error) {
	status, err := n.Status(ctx)
	return status.Links, err
}

// Host returns the libp2p host, for the program's own protocols. It has the
// node's identity, ports and network key, and closes with the node.
//
// NewStream knows the addresses of neighbours; give Connect those of others.
// The streams have connections of their own, which no repair closes and no
// degree bound counts, and which end a few seconds after their last stream.
// Network lists only those that this host dialled. It opens at most 24 streams to
// one peer at a time. Protocol names that begin with /healnode/ are taken.
func (n *Node) Host() host.Host { return n.application }

func (n *Node) locate(ctx context.Context, id peer.ID) []address.Addr {
	links, _ := n.Neighbors(ctx)
	for _, link := range links {
		if link.ID == protocol.ID(id.String()) {
			return address.Usable(link.Addrs)
		}
	}
	return nil
}
