package daemontest

import (
	"errors"
	"fmt"
	"slices"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// disagreement describes a running node whose list is not yet right.
func (c *Cluster) disagreement() error {
	running := map[protocol.ID]*daemon.Node{}
	for _, node := range c.Nodes {
		if status, err := node.Status(c.t.Context()); err == nil {
			running[status.ID] = node
		}
	}
	stopped := func(m daemon.Member) bool { return running[m.ID] == nil }
	for i, node := range c.Nodes {
		switch list, err := node.Members(c.t.Context(), daemon.MemberFilter{Statuses: []overlay.MemberStatus{overlay.Alive}}); {
		case errors.Is(err, daemon.ErrStopped) || errors.Is(err, overlay.ErrNoMembers):
		case err != nil:
			return err
		case len(list.Members) != len(running) || slices.ContainsFunc(list.Members, stopped):
			return fmt.Errorf("%d nodes run, and Nodes[%d] has these as alive: %+v", len(running), i, list.Members)
		}
	}
	return nil
}
