// Package obituary deals with verdicts that turn out to be wrong.
//
// A verdict is final, and the overlay has healed around the host. So a host that
// is held dead and still runs is sent an obituary, and returns as a new
// incarnation. After a partition two nodes may hold each other dead, and then only
// the one with fewer links yields: otherwise a node that was cut off would evict
// the healthy ones when it came back.
package obituary

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// maxLeap bounds how far an obituary can move an incarnation, so that no single
// message can use up an identity's numbers.
const maxLeap = 1 << 20

// Env is what a Notifier sees of its node.
type Env interface {
	dial.Reacher
	IsDead(protocol.Host) bool
	// Latest returns the highest incarnation known of a peer ID.
	Latest(protocol.ID) uint64
	// LiveLinks counts the links that are up and not in doubt.
	LiveLinks() int
	Count(rule string)
}

// Notifier writes and reads the obituaries of one incarnation of a node.
type Notifier struct {
	self protocol.Host
	env  Env
	// dialing are the dead hosts that are being dialled, to be told so.
	dialing []protocol.Host
}

// New returns the Notifier of self.
func New(self protocol.Host, env Env) *Notifier { return &Notifier{self: self, env: env} }

// For returns the notice for a host that this node holds dead. It names the latest
// incarnation known, in case the host has lost count.
func (n *Notifier) For(host protocol.Host) *wire.Obituary {
	n.env.Count("obituary")
	return &wire.Obituary{Incarnation: max(host.Incarnation(), n.env.Latest(host.ID())), Links: n.env.LiveLinks()}
}

// Notify dials a dead host. If it answers, its Hello earns it the notice.
func (n *Notifier) Notify(host protocol.Host) {
	if host.ID() == n.self.ID() || slices.Contains(n.dialing, host) {
		return
	}
	n.dialing = append(n.dialing, host)
	n.env.Reach(dial.To(host), func(dial.Result) {
		n.dialing = slices.DeleteFunc(n.dialing, func(h protocol.Host) bool { return h == host })
	})
}

// MustYield reports whether this node must return, as an incarnation after the one
// that m names.
func (n *Notifier) MustYield(sender protocol.Host, m *wire.Obituary) bool {
	if m.Incarnation < n.self.Incarnation() || m.Incarnation-n.self.Incarnation() > maxLeap {
		return false
	}
	links := n.env.LiveLinks()
	if n.env.IsDead(sender) && (links > m.Links || links == m.Links && n.self.ID() < sender.ID()) {
		n.env.Count("obituary-outranked")
		return false
	}
	return true
}
