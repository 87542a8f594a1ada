package watch

import (
	"context"
	"slices"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/survey"
)

const (
	// maxNodes is the most nodes in a picture. The longest dead make room.
	maxNodes = 1000
	// overdue is how long before a verdict a node must have last answered for the
	// verdict to be believed. One that we still hear is behind a partition.
	overdue = 1250 * time.Millisecond
)

// picture is what has been learnt of an overlay.
type picture struct {
	nodes   []*node // by rising key
	byID    map[protocol.ID]*node
	lastKey int
	history
	network, protocol string
	// full says that a node was left out.
	full bool
	// changed says that the last frame may be out of date.
	changed bool
}

// node is a node of a picture, live or dead.
type node struct {
	// key stands for the node in frames, and is never used again.
	key         int
	id          protocol.ID
	name, label string
	// status is the last that it gave, or nil.
	status *overlay.Status
	// addrs are those that it advertises, and entry one that the user gave.
	addrs []string
	entry string
	// process is known on a local testnet only.
	process local.State
	// listing is its entry in the member list, or nil.
	listing *listing

	connected      bool
	heard, accused time.Time
	// lost is when the view's connection to it last ended.
	lost time.Time
	// failure says why it was last lost.
	failure string
	meter   meter

	wake              chan struct{}
	abandon, unfollow context.CancelFunc
}

func (n *node) answers() bool { return n.connected && n.accused.Before(n.heard.Add(overdue)) }

func (n *node) dialable() []string {
	if n.entry == "" {
		return n.addrs
	}
	return append(slices.Clone(n.addrs), n.entry)
}

// sighted notes that the node is alive at addrs, and has it dialled if need be.
func (n *node) sighted(addrs []string) {
	if n.answers() {
		return
	}
	if addrs = addrs[:min(len(addrs), protocol.MaxAddrs)]; !slices.Equal(addrs, n.addrs) {
		n.addrs = addrs
		if n.abandon != nil {
			n.abandon()
		}
	}
	select {
	case n.wake <- struct{}{}:
	default:
	}
}

// know returns the node with this ID, which it adds if there is room.
func (p *picture) know(id protocol.ID, name string) *node {
	n := p.byID[id]
	if n == nil && id.Check() == nil && p.makeRoom() {
		p.lastKey++
		n = &node{key: p.lastKey, id: id, name: clip(name, protocol.MaxName), wake: make(chan struct{}, 1)}
		p.nodes, p.byID[id], p.changed = append(p.nodes, n), n, true
	}
	return n
}

func (p *picture) makeRoom() bool {
	if len(p.nodes) < maxNodes {
		return true
	}
	var oldest *node
	for _, n := range p.nodes {
		if !n.connected && n.status != nil && (oldest == nil || n.heard.Before(oldest.heard)) {
			oldest = n
		}
	}
	if p.partial, p.full = true, oldest == nil; !p.full {
		p.forget(oldest)
	}
	return !p.full
}

func (p *picture) forget(n *node) {
	if n.unfollow != nil {
		n.unfollow()
	}
	delete(p.byID, n.id)
	p.nodes = slices.DeleteFunc(p.nodes, func(other *node) bool { return other == n })
	p.base = slices.DeleteFunc(p.base, func(e edge) bool { return e[0] == n.id || e[1] == n.id })
	p.changed = true
}

// enter adds the node that answered at an entry. A node of another overlay is
// passed over while this one answers, and takes its place once it does not.
func (p *picture) enter(entry string, status overlay.Status) {
	if p.network != "" && (status.Network != p.network || status.Protocol != p.protocol) {
		if slices.ContainsFunc(p.nodes, (*node).answers) {
			return
		}
		p.clear()
	}
	p.network, p.protocol = status.Network, status.Protocol
	for _, n := range p.nodes {
		if n.entry == entry {
			n.entry = ""
		}
	}
	if n := p.know(status.ID, status.Name); n != nil {
		n.entry = entry
		n.sighted(status.Addrs)
	}
}

func (p *picture) clear() {
	for _, n := range slices.Clone(p.nodes) {
		p.forget(n)
	}
	p.history = history{}
}

func (p *picture) hear(n *node, news daemon.News, now time.Time) {
	answered := n.answers()
	n.connected, n.heard = true, now
	p.changed = p.changed || news.Changed || !answered
	for _, event := range news.Events {
		if accused := p.byID[event.Peer]; accused != nil && event.Type == overlay.PeerDead {
			accused.accused, p.changed = event.Time, true
		}
	}
	if !news.Changed {
		return
	}

	was, is := n.status, &news.Status
	n.status, n.name, n.addrs = is, is.Name, is.Addrs[:min(len(is.Addrs), protocol.MaxAddrs)]
	p.network, p.protocol = is.Network, is.Protocol
	for _, link := range is.Links {
		if peer := p.know(link.ID, link.Name); peer != nil {
			peer.sighted(link.Addrs)
		}
	}
	for _, dead := range is.DeadEdges {
		if len(p.nodes) < maxNodes { // one ghost is not worth another
			p.know(dead.ID, dead.Name)
		}
	}
	p.learn(n, was, answered)
}

// survey sorts the nodes into live, silent and dead. A node that does not
// answer is dead only if the member list does not vouch for it, and no chain of
// links leads to it from one that is alive.
func (p *picture) survey() survey.Survey {
	var reached []*node
	silent := map[*node]bool{}
	anyLive := slices.ContainsFunc(p.nodes, (*node).answers)
	for _, n := range p.nodes {
		starting := n.process == local.Running && n.status == nil
		unwitnessed := !anyLive && n.process != local.Dead && n.process != local.Paused
		if n.answers() || starting || unwitnessed || n.listedAlive() {
			reached, silent[n] = append(reached, n), true
		}
	}
	for i := 0; anyLive && i < len(reached); i++ {
		if reached[i].status == nil {
			continue
		}
		for _, link := range reached[i].status.Links {
			if peer := p.byID[link.ID]; peer != nil && !silent[peer] {
				reached, silent[peer] = append(reached, peer), true
			}
		}
	}

	s := survey.Survey{Base: slices.Clone(p.base), BaseKnown: p.baseKnown(), Disturbed: p.disturbed, Overlapped: p.overlapped}
	for _, n := range p.nodes {
		switch peer := (survey.Peer{ID: n.id, Name: n.name}); {
		case n.answers():
			s.Nodes = append(s.Nodes, *n.status)
		case silent[n]:
			s.Silent = append(s.Silent, peer)
		default:
			s.Dead = append(s.Dead, peer)
		}
	}
	return s
}
