// Package templink gets traffic past a dead node before the repair has ended.
//
// A repair needs new connections, and each takes several round trips. But all of a
// node's neighbours hold its will, so each can tell from that alone whom the repair
// will have it talk to. It dials those hosts as soon as its connection to the node
// closes, side by side with the redial that brings the verdict. If the node turns out
// to be alive, the connections fall idle and close.
//
// Such an early connection is a temporary link: it carries traffic, but is in no will,
// has no heartbeats and counts in no degree. The dialler marks it in its Hello, so both
// ends know without a further message. A healing link that a repair drops becomes a
// temporary link too, since its replacement may not be up yet.
//
// A temporary link ends when it becomes a real one, or else with its connection, which
// closes soon after the repair. Traffic does not keep it open.
package templink

import (
	"slices"

	"github.com/healnode/healnode/protocol"
)

// maxDials bounds the early dials for one suspect. The repair dials the rest itself.
const maxDials = 64

// Peer is the node's record of a host.
type Peer interface {
	TempLink() *Link
	Linked() bool
	// Up reports that there is a real link, which carries traffic.
	Up() bool
	Connected() bool
	// Early reports a connection that either end has marked as dialled early.
	Early() bool
}

// Env is what a Table sees of its node.
type Env[P Peer] interface {
	Peers() []P
	// PeerFor returns the peer for a host, and adds it if need be. It fails if the
	// host is dead, or there is no room.
	PeerFor(protocol.Host) (P, bool)
	// EarlyDials asks the healer whom to dial if the suspect is dead.
	EarlyDials(suspect P) []protocol.Host
	// DialEarly dials p, or keeps the connection that it has from falling idle.
	DialEarly(p P)
	// Capable reports that both p and this node have temporary links.
	Capable(p P) bool
	// Carry starts traffic with p afresh, or ends it.
	Carry(p P, on bool)
	Count(rule string)
}

// Link is the state that a Table keeps for one peer.
type Link struct {
	// active says that the peer is a temporary link.
	active bool
	// planned says that the early dials for the peer's death have been made since it
	// was last connected.
	planned bool
}

// Table is the temporary links of one incarnation of a node.
type Table[P Peer] struct{ env Env[P] }

// New returns a Table with no links.
func New[P Peer](env Env[P]) *Table[P] { return &Table[P]{env: env} }

// Plan returns the hosts to Dial now that p may be dead, unless it has done so already.
func (t *Table[P]) Plan(p P) []protocol.Host {
	l := p.TempLink()
	if l.planned || !p.Linked() {
		return nil
	}
	l.planned = true
	hosts := t.env.EarlyDials(p)
	return hosts[:min(len(hosts), maxDials)]
}

// Dial makes the early dials. It is apart from Plan because a host may turn out to
// have restarted, and the verdict on one host must not interrupt that on another.
func (t *Table[P]) Dial(hosts []protocol.Host) {
	for _, host := range hosts {
		if p, ok := t.env.PeerFor(host); ok && !p.Linked() {
			t.env.DialEarly(p)
		}
	}
}

// Connected takes a new connection to p.
func (t *Table[P]) Connected(p P) {
	l := p.TempLink()
	l.planned = false
	if !l.active && p.Early() && !p.Up() && t.env.Capable(p) {
		l.active = true
		t.env.Count("temporary-link")
		t.env.Carry(p, true)
	}
}

// Interrupted takes the loss of one of p's connections, and of what was under way on it.
func (t *Table[P]) Interrupted(p P) {
	if p.TempLink().active {
		t.env.Carry(p, true)
	}
}

// Promote notes that a real link to p has come up. It reports whether that takes over
// from a temporary one, whose traffic then goes on as it was.
func (t *Table[P]) Promote(p P) (wasTemporary bool) {
	l := p.TempLink()
	wasTemporary, l.active = l.active, false
	return wasTemporary
}

// Retain takes over a healing link that has gone down, if its connection still stands.
// The far end sees the link go too, and does the same.
func (t *Table[P]) Retain(p P) bool {
	l := p.TempLink()
	if l.active = p.Connected() && t.env.Capable(p); l.active {
		t.env.Count("link-retained")
	}
	return l.active
}

// ClosesSoon reports that p is a temporary link which awaits no verdict. It should then
// close sooner than other spare connections do: while the links that take its traffic
// over are still pushed to unasked.
func (t *Table[P]) ClosesSoon(p P) bool {
	return p.TempLink().active && !slices.ContainsFunc(t.env.Peers(), func(other P) bool { return other.TempLink().planned })
}

// End ends any temporary link to p, whose last connection has gone.
func (t *Table[P]) End(p P) {
	if l := p.TempLink(); l.active {
		l.active = false
		t.env.Carry(p, false)
	}
}

// EndAll ends the incarnation. Traffic outlasts it, and must not wait on these links.
func (t *Table[P]) EndAll() {
	for _, p := range t.env.Peers() {
		t.End(p)
	}
}
