package overlay

import (
	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/detector"
	"github.com/healnode/healnode/overlay/internal/edges"
	"github.com/healnode/healnode/overlay/internal/link"
	"github.com/healnode/healnode/overlay/internal/punch"
	"github.com/healnode/healnode/overlay/internal/route"
	"github.com/healnode/healnode/overlay/internal/session"
	"github.com/healnode/healnode/overlay/internal/templink"
	"github.com/healnode/healnode/overlay/internal/will"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// A peer is a host that this node is linked to, or is talking with for a while.
// Each part that keeps state for it has one field, which only that part can change.
// The methods are what the parts may know of each other's.
type peer struct {
	host    protocol.Host
	session session.Session[*peer]
	link    link.Link
	temp    templink.Link
	health  detector.Health
	wills   will.Exchange
	edge    edges.End
	route   route.History
	upgrade punch.Upgrade
}

func (p *peer) Host() protocol.Host              { return p.host }
func (p *peer) Session() *session.Session[*peer] { return &p.session }
func (p *peer) Link() *link.Link                 { return &p.link }
func (p *peer) TempLink() *templink.Link         { return &p.temp }
func (p *peer) Health() *detector.Health         { return &p.health }
func (p *peer) Wills() *will.Exchange            { return &p.wills }
func (p *peer) Edge() *edges.End                 { return &p.edge }
func (p *peer) Upgrade() *punch.Upgrade          { return &p.upgrade }

func (p *peer) Hello() *wire.Hello            { return p.session.Hello() }
func (p *peer) Connected() bool               { return p.session.Connected() }
func (p *peer) Via() protocol.ID              { return p.session.Via() }
func (p *peer) Early() bool                   { return p.session.Early() }
func (p *peer) Dialing() bool                 { return p.session.Dialing() }
func (p *peer) Linked() bool                  { return p.link.Exists() }
func (p *peer) Up() bool                      { return p.link.State() == link.Up }
func (p *peer) Theirs() healing.Neighbor      { return p.link.Theirs() }
func (p *peer) Broken() bool                  { return p.health.Broken() }
func (p *peer) Neighbors() []healing.Neighbor { return p.wills.Neighbors() }
func (p *peer) Reachable() bool               { return p.Connected() || p.health.Relayed(p.Linked()) }

func (p *peer) Name() string {
	if hello := p.Hello(); hello != nil {
		return hello.Name
	}
	return ""
}

func (p *peer) Entry() healing.Neighbor {
	ours := p.link.Ours()
	entry := healing.Neighbor{Host: p.host, Healing: ours.Has(link.Healing), Bridge: ours.Has(link.Bridge)}
	entry.Near, entry.Far, entry.StandIn = p.edge.Numbers()
	return entry
}

// isSteady reports that both ends know of the link and that it is not in doubt.
func (p *peer) isSteady() bool {
	near, far, _ := p.edge.Numbers()
	theirs := p.Theirs()
	return p.link.State() != link.Down && !p.health.Suspected() && p.Reachable() &&
		!theirs.Host.IsZero() && theirs.Far == near && theirs.Near == far
}

// shares reports that both this node and p have named a feature.
func (n *Node) shares(p *peer, f protocol.Feature) bool {
	return n.hello.Speaks(f) && p.Hello().Speaks(f)
}

// peerFor returns the peer for a host that someone has named. It fails if that host
// is dead, or the roster is full. News of a later incarnation is a verdict on the
// earlier one.
func (n *Node) peerFor(host protocol.Host) (*peer, bool) {
	if p, known := n.roster.Find(host); known {
		return p, true
	}
	p, known := n.roster.Peer(host.ID())
	switch {
	case host.ID() == n.cfg.ID || n.roster.IsDead(host):
		return nil, false
	case known:
		n.hostDied(p, detector.Restart)
		// The repair that follows may have added this very host.
		return n.peerFor(host)
	case n.roster.Full():
		return nil, false
	}
	p = &peer{host: host}
	n.addresses.Met(host)
	n.sessions.Touch(p)
	n.roster.Add(p)
	return p, true
}

// tickPeer watches a link, and lets any other peer go once no part has a use for it.
func (n *Node) tickPeer(p *peer) {
	if p.session.Ended() {
		return
	}
	n.inquiries.Tick(p.host)
	switch {
	case p.Linked():
		n.detector.Tick(p)
		n.relaying.tickLink(p)
		n.sessions.KeepConnected(p)
	case p.wills.Listed() || n.inquiries.Awaits(p.host) || p.health.Summoned() || n.relaying.needs(p) ||
		!n.sessions.Idle(p, n.tempLinks.ClosesSoon(p)):
		n.detector.TickUnlinked(p)
	case n.sessions.Release(p):
		n.roster.Remove(p)
	}
}
