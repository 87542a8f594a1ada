// Package describe puts a node's status in the checker's terms, for the
// simulator and for surveys of real daemons alike.
package describe

import (
	"slices"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/check"
)

// Node returns status with each peer ID replaced by its name.
func Node(status overlay.Status, name func(protocol.ID) string) check.Node {
	node := check.Node{
		ID:        name(status.ID),
		Links:     make([]check.Link, len(status.Links)),
		Places:    len(status.Places),
		DeadEdges: len(status.DeadEdges) + status.ForgottenEdges,
		MaxTrees:  status.MaxTrees,
	}
	for i, link := range status.Links {
		node.Links[i] = check.Link{
			Peer:    name(link.ID),
			Base:    slices.Contains(link.Kinds, overlay.Base),
			Healing: slices.Contains(link.Kinds, overlay.Healing),
			Bridge:  slices.Contains(link.Kinds, overlay.Bridge),
			Broken:  link.State == overlay.Broken,
		}
	}
	if t := status.Tree; t != nil {
		node.Incarnation = status.Incarnation
		node.Tree = check.Tree{Epoch: t.Epoch, Protected: t.Protected, Depth: t.Depth, Widest: t.Widest, Carried: t.Carried}
		for _, a := range t.Ancestors {
			node.Tree.Ancestors = append(node.Tree.Ancestors, check.Ancestor{ID: name(a.ID), Incarnation: a.Incarnation})
		}
	}
	return node
}
