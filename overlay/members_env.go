package overlay

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/detector"
	"github.com/healnode/healnode/overlay/internal/link"
	"github.com/healnode/healnode/overlay/internal/members"
	"github.com/healnode/healnode/overlay/internal/members/record"
	"github.com/healnode/healnode/overlay/internal/query"
	"github.com/healnode/healnode/overlay/internal/traffic"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// This file connects the member list, which a node need not have, to the other parts.

func (n *Node) startMembers() {
	cfg := &n.cfg
	if !slices.Contains(cfg.features(), record.Feature) {
		return
	}
	n.members = members.New(members.Config{
		ID: cfg.ID, Name: cfg.Name, Boot: cfg.Seed, Signer: cfg.Signer, ForgetAfter: cfg.ForgetAfter,
	}, n.clock, membersEnv{n})
	n.queries = query.New(cfg.ID, cfg.Seed, n.clock, queryEnv{n})
	if err := n.setTags(cfg.Tags); err != nil {
		panic("overlay: Config.Tags: " + err.Error())
	}
}

// listLink tells the list how the link to p now stands.
func (n *Node) listLink(p *peer) {
	switch state := p.link.State(); {
	case n.members == nil:
	case state == link.Down:
		n.members.LinkDown(p.host.ID())
	default:
		// The far end of a broken link may never have said Hello, and then nothing is known.
		mute := p.Hello() != nil && !p.Hello().Speaks(record.Feature)
		n.members.LinkUp(members.Neighbor{Host: p.host, Name: p.Name(), Broken: state == link.Broken, Mute: mute})
	}
}

// listedCauses leaves out a restart, which fails no member: its successor is about to link.
var listedCauses = map[detector.Cause]record.Cause{detector.Crash: record.Crash, detector.Silence: record.Silence, detector.Left: record.Left}

func (n *Node) listVerdict(p *peer, cause detector.Cause) {
	if listed, fails := listedCauses[cause]; fails && n.members != nil {
		n.members.Died(p.host, listed)
	}
}

// flushMembers ends every call to Handle.
func (n *Node) flushMembers() {
	if n.members != nil && !n.out.stopped {
		n.members.Flush()
	}
}

func (n *Node) receiveMembers(from protocol.Host, m *wire.Members) {
	if n.members != nil {
		n.members.Receive(from.ID(), m.Content)
	}
}

// route answers only what the list is sure of. The rest is left to a flooded search.
func (n *Node) route(to string) (route traffic.Route) {
	if n.members == nil {
		return route
	}
	found := n.members.Named(to)
	if byID := len(found) == 1 && string(found[0].ID) == to; !byID && !n.members.Complete() {
		return route // a member that is missing may have the same name
	}
	for _, m := range found {
		if m.Cause == 0 {
			route.Ambiguous = append(route.Ambiguous, m.ID)
		}
	}
	switch live := route.Ambiguous; len(live) {
	case 0:
		route.Dead = n.members.Complete() && n.members.Gone(to)
	case 1:
		route = traffic.Route{Path: n.members.Route(live[0]), Alive: true}
	}
	return route
}

type membersEnv struct{ n *Node }

func (e membersEnv) Count(rule string) { e.n.out.Count(rule) }

// Send dials nobody for a node that is leaving, and nobody that is no link.
func (e membersEnv) Send(to protocol.ID, m *record.Message) {
	if p, ok := e.n.roster.Peer(to); ok && (p.Reachable() || p.Linked() && !e.n.departure.announced) {
		e.n.sessions.Send(p, &wire.Members{Content: m})
	}
}

func (e membersEnv) Rewiring() bool {
	settingUp := func(p *peer) bool { return p.Linked() && p.link.State() == link.Down }
	return e.n.repair.UnderWay() || slices.ContainsFunc(e.n.roster.Peers(), settingUp)
}

func (e membersEnv) Changed(m members.Member, updated bool) {
	member := publicMember(m)
	event := Event{Type: MemberJoin, Peer: m.ID, Name: m.Name, Cause: member.Cause, Tags: member.Tags}
	switch {
	case updated:
		event.Type = MemberUpdate
	case member.Status == Left:
		event.Type = MemberLeft
	case member.Status == Failed:
		event.Type = MemberFailed
	}
	e.n.out.emit(event)
	e.n.queries.MemberChanged(queryTarget(m))
}
