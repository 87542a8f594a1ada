package daemon

import (
	"context"
	"maps"
	"slices"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/crawl"
	"github.com/healnode/healnode/daemon/internal/probe"
	"github.com/healnode/healnode/daemon/internal/rotation"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// fleet is the rotation.Fleet of a node.
type fleet struct {
	rotation.Remote
	node *Node
}

func (f fleet) Members(ctx context.Context) ([]rotation.Member, error) {
	members := map[protocol.ID]rotation.Member{}
	err := f.crawl(ctx, members)
	return slices.Collect(maps.Values(members)), err
}

// crawl adds the members that links lead to, and the far ends of dead base edges.
func (f fleet) crawl(ctx context.Context, members map[protocol.ID]rotation.Member) error {
	self, err := f.node.Status(ctx)
	if err != nil {
		return err
	}
	entry := []address.Addr{{Peer: f.Host.ID()}}
	census, err := crawl.Run(ctx, entry, func(ctx context.Context, id protocol.ID, addrs []address.Addr) (overlay.Status, error) {
		if id == self.ID {
			return self, nil
		}
		ctx, cancel := context.WithTimeout(ctx, 2*f.DialTimeout)
		defer cancel()
		return probe.AskStatus(ctx, f.Host, id, addrs)
	})
	members[self.ID] = rotation.Member{ID: self.ID, Name: self.Name, Alive: true}
	for _, node := range census.Nodes {
		for _, link := range node.Links {
			members[link.ID] = rotation.Member{ID: link.ID, Name: link.Name, Addrs: link.Addrs, Alive: true}
		}
		for _, edge := range node.DeadEdges {
			if _, listed := members[edge.ID]; !listed {
				members[edge.ID] = rotation.Member{ID: edge.ID, Name: edge.Name}
			}
		}
	}
	return err
}
