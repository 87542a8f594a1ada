package templink

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/protocol"
)

type peer struct {
	id                                     protocol.ID
	link                                   Link
	linked, up, connected, early, released bool
}

func (p *peer) TempLink() *Link { return &p.link }
func (p *peer) Linked() bool    { return p.linked }
func (p *peer) Up() bool        { return p.up }
func (p *peer) Connected() bool { return p.connected }
func (p *peer) Early() bool     { return p.early }

// A node has a link to hub, whose death would have it dial plan. It knows of p, too.
type node struct {
	*Table[*peer]
	hub, p *peer
	plan   []protocol.Host
	calls  []string
}

func newNode() *node {
	n := &node{hub: &peer{id: "hub", linked: true}, p: &peer{id: "p", connected: true, early: true}}
	n.Table, n.plan = New[*peer](n), []protocol.Host{protocol.NewHost("p", 1, nil), protocol.NewHost("dead", 1, nil)}
	return n
}

func (n *node) Peers() []*peer                        { return []*peer{n.hub, n.p} }
func (n *node) PeerFor(h protocol.Host) (*peer, bool) { return n.p, h.ID() == n.p.id }
func (n *node) EarlyDials(*peer) []protocol.Host      { return n.plan }
func (n *node) DialEarly(p *peer)                     { n.calls = append(n.calls, "dial "+string(p.id)) }
func (n *node) Capable(p *peer) bool                  { return !p.released }
func (n *node) Carry(_ *peer, on bool)                { n.calls = append(n.calls, fmt.Sprint("carry ", on)) }
func (n *node) Count(string)                          {}

func (n *node) suspectHub() { n.Dial(n.Plan(n.hub)) }

func TestTable(t *testing.T) {
	for _, c := range []struct {
		name, want string
		play       func(*node)
	}{
		{"the verdict repeats no dial", "dial p", func(n *node) { n.suspectHub(); n.suspectHub() }},
		{"a later suspicion does", "dial p, dial p", func(n *node) { n.suspectHub(); n.Connected(n.hub); n.suspectHub() }},
		{"only a link has a repair", "", func(n *node) { n.hub.linked = false; n.suspectHub() }},
		{"a link needs no dial", "", func(n *node) { n.p.linked = true; n.suspectHub() }},
		{"a link lasts as its connection does", "carry true, carry false", func(n *node) { n.Connected(n.p); n.End(n.p); n.End(n.p) }},
		{"a second connection changes nothing", "carry true", func(n *node) { n.Connected(n.p); n.Connected(n.p) }},
		{"lost frames start it afresh", "carry true, carry true", func(n *node) { n.Connected(n.p); n.Interrupted(n.p) }},
		{"other connections carry nothing", "", func(n *node) { n.p.early = false; n.Connected(n.p); n.Interrupted(n.p) }},
		{"nor do those to a released node", "", func(n *node) { n.p.released = true; n.Connected(n.p); n.Retain(n.p); n.End(n.p) }},
		{"a real link is left alone", "", func(n *node) { n.p.up = true; n.Connected(n.p); n.End(n.p) }},
		{"a real link takes over", "carry true", func(n *node) { n.Connected(n.p); n.Promote(n.p); n.End(n.p) }},
		{"a dropped link is retained", "carry false", func(n *node) { n.Retain(n.p); n.End(n.p) }},
		{"but not without a connection", "", func(n *node) { n.p.connected = false; n.Retain(n.p); n.End(n.p) }},
		{"a return ends them all", "carry true, carry false", func(n *node) { n.Connected(n.p); n.EndAll() }},
	} {
		n := newNode()
		if c.play(n); strings.Join(n.calls, ", ") != c.want {
			t.Errorf("%s: got %q, want %q", c.name, n.calls, c.want)
		}
	}
}

func TestDialsAreBounded(t *testing.T) {
	n := newNode()
	n.plan = slices.Repeat(n.plan[:1], 2*maxDials)
	if n.suspectHub(); len(n.calls) != maxDials {
		t.Errorf("%d dials, want %d", len(n.calls), maxDials)
	}
}

func TestALinkWaitsForTheVerdict(t *testing.T) {
	n := newNode()
	n.suspectHub()
	if n.Connected(n.p); n.ClosesSoon(n.p) {
		t.Error("the link closes soon, though the repair has yet to start")
	}
	if n.Connected(n.hub); !n.ClosesSoon(n.p) {
		t.Error("the link lingers, though the hub is alive")
	}
}
