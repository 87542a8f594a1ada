package daemon

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/crawl"
	"github.com/healnode/healnode/daemon/internal/probe"
	"github.com/healnode/healnode/daemon/internal/rotation"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// fleet is the rotation.Fleet of a node, for one survey or rotation.
type fleet struct {
	rotation.Remote
	node    *Node
	crawled bool
}

func (n *Node) newFleet() *fleet { return &fleet{Remote: n.keys.Remote, node: n} }

// Members reads the member list. The first call also crawls the overlay, as do all if
// the list is off or incomplete: a list that has only begun to arrive looks like that
// of a small overlay, and whoever is missing from it would be left behind unnamed.
func (f *fleet) Members(ctx context.Context) ([]rotation.Member, error) {
	var list []overlay.Member
	var complete bool
	if err := f.node.call(ctx, func(l *loop) { list, complete = l.core.Members() }); err != nil {
		return nil, err
	}
	members := map[protocol.ID]rotation.Member{}
	for _, m := range list {
		members[m.ID] = rotation.Member{ID: m.ID, Name: m.Name, Addrs: m.Addrs, Alive: m.Status == overlay.Alive}
	}
	if !complete || !f.crawled {
		if err := f.crawl(ctx, members); err != nil {
			return nil, err
		}
		f.crawled = true
	}
	return slices.Collect(maps.Values(members)), nil
}

// crawl adds the members that links lead to, and the far ends of dead base edges.
func (f *fleet) crawl(ctx context.Context, members map[protocol.ID]rotation.Member) error {
	self, err := f.settledStatus(ctx)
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

// settledStatus waits a little for a node that has just started or is repairing, to
// which live neighbours still look dead.
func (f *fleet) settledStatus(ctx context.Context) (overlay.Status, error) {
	const polls = 50
	for poll := 1; ; poll++ {
		status, err := f.node.Status(ctx)
		if err != nil || status.Settled || f.crawled || poll == polls {
			return status, err
		}
		time.Sleep(f.DialTimeout / polls)
	}
}
