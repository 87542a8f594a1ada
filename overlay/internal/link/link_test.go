package link

import (
	"testing"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/parttest"
)

type peer struct {
	link              Link
	connected, broken bool
}

func (p *peer) Link() *Link     { return &p.link }
func (p *peer) Connected() bool { return p.connected }
func (p *peer) Broken() bool    { return p.broken }

type node struct{ *parttest.Rig }

func (node) ClaimsChanged()   {}
func (n node) Linked(*peer)   { n.Logf("linked") }
func (n node) Unlinked(*peer) { n.Logf("unlinked") }

func (n node) StateChanged(_ *peer, s State, kinds Kinds) {
	n.Logf("%s %03b", [...]string{"down", "up", "broken"}[s], kinds)
}

func TestALinkLastsWhileEitherEndClaimsIt(t *testing.T) {
	n, p := node{parttest.New(t, nil)}, new(peer)
	table := New[*peer](n)
	listed := func(entry healing.Neighbor) func() {
		return func() {
			entry.Host = parttest.Host("me")
			table.SetTheirs(p, entry)
			table.Review(p)
		}
	}
	for _, step := range []struct {
		do    func()
		want  string
		links int
	}{
		{func() { table.Claim(p, Base, true) }, "linked", 1},
		// It is not up until the peer shows that it knows.
		{func() { p.connected = true; table.Refresh(p) }, "", 1},
		{listed(healing.Neighbor{Healing: true}), "up 011", 1},
		{func() { p.connected = false; table.Refresh(p) }, "", 1},
		{func() { p.broken = true; table.Refresh(p) }, "broken 011", 1},
		{func() { p.broken = false; table.Refresh(p) }, "up 011", 1},
		{func() { table.Claim(p, Base, false) }, "", 1},
		{listed(healing.Neighbor{}), "unlinked; down 010", 0},
		{func() { p.connected = true; table.Claim(p, Bridge, true) }, "linked; up 100", 1},
		{func() { table.Drop(p) }, "down 100", 0},
	} {
		step.do()
		if n.Expect(step.want); table.Len() != step.links {
			t.Errorf("after %q there are %d links", step.want, table.Len())
		}
	}
}
