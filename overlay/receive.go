package overlay

import (
	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/detector"
	"github.com/healnode/healnode/overlay/internal/link"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// receive hands a message from a live peer to the part that it is for. direct says
// that no witness carried it.
func (n *Node) receive(p *peer, m wire.Message, direct bool) {
	switch m := m.(type) {
	case *wire.Heartbeat:
		n.receiveHeartbeat(p, m, direct)
	case *wire.WillUpdate:
		n.receiveWill(p, m)
	case *wire.WillWanted:
		n.wills.Resend(p)
	case *wire.Repair:
		n.healer.Receive(p.host, m.Content)
	case *wire.Traffic:
		n.traffic.Receive(p.host.ID(), m.Frame)
	case *wire.Members:
		n.receiveMembers(p.host, m)
	case *wire.Ping:
		n.sessions.Send(p, &wire.Pong{})
	case *wire.Pong:
		n.detector.Pong(p, direct)
		n.sessions.Pong(p)
	case *wire.Summons:
		n.detector.Summons(p, m.Suspect)
	case *wire.Testimony:
		n.detector.Testimony(p.host, m)
	case *wire.Relay:
		n.detector.Relay(p.host, m)
	case *wire.Leaving:
		n.hostDied(p, detector.Left)
	case *wire.Obituary:
		n.receiveObituary(p.host, m)
	case *wire.Inquiry:
		n.inquiries.Answer(p.host, m)
		n.joiner.Asked(p.host.ID(), &m.Sender)
	case *wire.Addresses:
		n.receiveAddresses(p, m)
	case wire.Reach:
		n.relaying.receive(p, m)
	case *wire.Report:
		n.inquiries.Report(p.host, m)
	}
}

func (n *Node) receiveHeartbeat(p *peer, m *wire.Heartbeat, direct bool) {
	n.wills.Heartbeat(p, m.WillVersion)
	n.partition.Heartbeat(p.host, m.Label.Leader, p.health.Witness())
	// Labels cross no bridge and no broken link, or a split would not show.
	if direct && p.link.Kinds().Has(link.Base|link.Healing) {
		n.election.Heard(m.Label)
	}
}

func (n *Node) receiveWill(p *peer, m *wire.WillUpdate) {
	if !n.wills.Receive(p, m) {
		return
	}
	if m.Base == 0 || !p.Linked() || m.Mentions(n.cfg.ID) {
		var entry healing.Neighbor
		will := p.wills.Theirs()
		if i, found := will.Find(n.cfg.ID); found && will.Neighbors[i].Host == n.self && n.links.HasRoomFor(p) {
			entry = will.Neighbors[i]
		}
		if n.links.SetTheirs(p, entry) {
			n.edges.Follow(p)
			n.links.Review(p)
		}
	}
	n.healer.WillChanged(p.host)
}

func (n *Node) receiveObituary(from protocol.Host, m *wire.Obituary) {
	if n.obituaries.MustYield(from, m) {
		n.successor = &successor{after: m.Incarnation, cause: CauseHeldDead}
	}
}
