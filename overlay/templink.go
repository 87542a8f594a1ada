package overlay

import (
	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/link"
	"github.com/healnode/healnode/protocol"
)

// tempLinkEnv connects the temporary links to the healer, the sessions and traffic.
type tempLinkEnv struct{ *env }

func (e tempLinkEnv) DialEarly(p *peer)    { e.n.sessions.DialEarly(p) }
func (e tempLinkEnv) Capable(p *peer) bool { return e.n.shares(p, protocol.FeatureTemporaryLinks) }

func (e tempLinkEnv) EarlyDials(suspect *peer) []protocol.Host {
	dialer, ok := e.n.healer.(healing.EarlyDialer)
	will := suspect.wills.Theirs()
	if !ok || will == nil || !e.n.hello.Speaks(protocol.FeatureTemporaryLinks) {
		return nil
	}
	return dialer.EarlyDials(suspect.host, will)
}

func (e tempLinkEnv) Carry(p *peer, on bool) {
	if on {
		e.n.traffic.LinkUp(p.host.ID())
		e.n.traffic.Expedite(p.host.ID())
	} else {
		e.n.traffic.LinkDown(p.host.ID())
	}
}

// expediteHealingLinks follows a repair. When its temporary links close, their traffic
// moves to the healing links, old as well as new, and must not wait there to be asked for.
func (n *Node) expediteHealingLinks() {
	for _, p := range n.roster.Peers() {
		if p.link.Kinds().Has(link.Healing) {
			n.traffic.Expedite(p.host.ID())
		}
	}
}
