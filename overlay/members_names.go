package overlay

import (
	"fmt"
	"slices"
	"strings"

	"github.com/healnode/healnode/overlay/internal/members"
	"github.com/healnode/healnode/protocol"
)

// deadEdge stands for Left or Failed where only a base edge tells of a node.
const deadEdge MemberStatus = "dead"

// nameOf returns the name of this node, a peer or a listed member, and otherwise "".
func (n *Node) nameOf(id protocol.ID) string {
	if id == n.cfg.ID {
		return n.cfg.Name
	}
	if p, ok := n.roster.Peer(id); ok && p.Name() != "" {
		return p.Name()
	}
	if n.members == nil {
		return ""
	}
	m, _ := n.members.Member(id)
	return m.Name
}

// peerName also names a peer that has never said Hello, as across a firewall.
func (n *Node) peerName(p *peer) string {
	if name := p.Name(); name != "" {
		return name
	}
	return n.nameOf(p.host.ID())
}

// pickMember returns the one member that a peer ID or name means. Where a name fits both
// the living and the dead, alive says which of them the caller is after.
func (n *Node) pickMember(query string, alive bool) (members.Member, error) {
	found := n.members.Named(query)
	if fitting := slices.DeleteFunc(slices.Clone(found), func(m members.Member) bool { return (m.Cause == 0) != alive }); len(fitting) > 0 {
		found = fitting
	}
	switch len(found) {
	case 0:
		return members.Member{}, fmt.Errorf("%w: no member has the peer ID or name %q; \"healnode members\" lists them", ErrUnknown, query)
	case 1:
		return found[0], nil
	}
	return members.Member{}, ambiguous(query, found, func(m members.Member) (protocol.ID, MemberStatus) { return m.ID, publicMember(m).Status })
}

// ambiguous returns the error for a query that fits several nodes.
func ambiguous[T any](query string, fits []T, describe func(T) (protocol.ID, MemberStatus)) error {
	choices := make([]string, len(fits))
	for i, fit := range fits {
		id, status := describe(fit)
		choices[i] = fmt.Sprintf("%s (%s)", id, status)
	}
	return fmt.Errorf("%w: %q fits %s; give one of these peer IDs", ErrAmbiguous, query, strings.Join(choices, " and "))
}
