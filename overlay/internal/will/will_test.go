package will

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/parttest"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

type peer struct {
	id       protocol.ID
	exchange Exchange
	linked   bool
}

func (p *peer) Wills() *Exchange        { return &p.exchange }
func (p *peer) Linked() bool            { return p.linked }
func (p *peer) Reachable() bool         { return true }
func (p *peer) Entry() healing.Neighbor { return healing.Neighbor{Host: parttest.Host(p.id)} }

// A node has a link to a, and knows b.
type node struct {
	*parttest.Rig
	*Keeper[*peer]
	a, b      *peer
	repairing bool
}

func newNode(t *testing.T) *node {
	n := &node{a: &peer{id: "a", linked: true}, b: &peer{id: "b"}}
	n.Rig = parttest.New(t, func() { n.Publish() })
	n.Keeper = New(n.Clock, n)
	n.link(n.a, true)
	n.Expect("a: will 1 on 0, 1 set, 0 removed")
	return n
}

func (n *node) Peers() []*peer               { return []*peer{n.a, n.b} }
func (n *node) LinkCount() int               { return 2 }
func (n *node) Estate() healing.Message      { return nil }
func (n *node) HealerSettled() bool          { return !n.repairing }
func (n *node) Send(p *peer, m wire.Message) { n.Logf("%s: %s", p.id, m) }

func (n *node) link(p *peer, on bool) {
	p.linked = on
	n.MarkStale()
	n.Pass(2 * pausePerLink)
}

func TestANeighbourGetsTheWholeOnceAndThenEachChange(t *testing.T) {
	n := newNode(t)
	n.link(n.b, true)
	n.Expect("a: will 2 on 1, 1 set, 0 removed; b: will 2 on 0, 2 set, 0 removed")
	n.link(n.b, false)
	n.Expect("a: will 3 on 2, 0 set, 1 removed; b: will 3 on 2, 0 set, 1 removed")
	n.Resend(n.a)
	n.Resend(n.b)
	n.Pass(parttest.Silence)
	n.Expect("a: will 3 on 0, 1 set, 0 removed")
}

func TestARepairHoldsBackOnlyWhatNobodyWaitsFor(t *testing.T) {
	const sent = "a: will 2 on 1, 0 set, 1 removed"
	for name, release := range map[string]func(*node){
		"until it ends":         func(n *node) { n.repairing = false; n.Publish() },
		"until it is waited on": func(n *node) { n.MarkAwaited(); n.Publish() },
		"until the node leaves": func(n *node) { n.PublishLast() },
		"not for long":          func(n *node) { n.Pass(parttest.Witness / 2) },
	} {
		t.Run(name, func(t *testing.T) {
			n := newNode(t)
			n.repairing = true
			n.link(n.a, false)
			n.Expect("")
			release(n)
			n.Expect(sent)
		})
	}
}

func TestAMissedChangeIsAskedFor(t *testing.T) {
	n := newNode(t)
	for _, c := range []struct {
		version, base uint64
		applied       bool
		want          string
	}{{2, 0, true, ""}, {2, 0, false, ""}, {3, 2, true, ""}, {5, 4, false, "a: will-wanted"}} {
		if applied := n.Receive(n.a, &wire.WillUpdate{Version: c.version, Base: c.base}); applied != c.applied {
			t.Errorf("%+v: applied is %t", c, applied)
		}
		n.Expect(c.want)
	}
	n.Heartbeat(n.a, 3)
	n.Expect("")
	n.Heartbeat(n.a, 4)
	n.Expect("a: will-wanted")
}

func TestAChangeLeavesTheMessageOfTheWholeWillAsItWas(t *testing.T) {
	x, y := healing.Neighbor{Host: parttest.Host("x")}, healing.Neighbor{Host: parttest.Host("y")}
	edge := healing.Neighbor{Host: x.Host, Near: 1}
	for _, c := range []struct {
		change wire.WillUpdate
		want   []healing.Neighbor
	}{
		{wire.WillUpdate{Version: 3, Base: 2, Set: []healing.Neighbor{edge}}, []healing.Neighbor{edge, y}},
		{wire.WillUpdate{Version: 3, Base: 2, Removed: []protocol.ID{"x"}}, []healing.Neighbor{y}},
	} {
		n, whole := newNode(t), &wire.WillUpdate{Version: 1, Set: []healing.Neighbor{x, y}}
		for _, m := range []*wire.WillUpdate{whole, {Version: 2, Base: 1}, &c.change} {
			n.Receive(n.a, m)
		}
		if got := n.a.exchange.Neighbors(); !slices.Equal(got, c.want) || !slices.Equal(whole.Set, []healing.Neighbor{x, y}) {
			t.Errorf("after %s the will has %v, and the message %v", &c.change, got, whole.Set)
		}
	}
}

func TestPatchUndoesDiff(t *testing.T) {
	neighbors := rapid.Custom(func(t *rapid.T) (list []healing.Neighbor) {
		for _, id := range []protocol.ID{"a", "b", "c", "d"} {
			if near := rapid.Uint64Range(0, 2).Draw(t, "0 for none"); near > 0 {
				list = append(list, healing.Neighbor{Host: parttest.Host(id), Near: near})
			}
		}
		return list
	})
	rapid.Check(t, func(t *rapid.T) {
		will, after := &healing.Will{Neighbors: neighbors.Draw(t, "before")}, neighbors.Draw(t, "after")
		if patch(will, new(diff(will, after, nil))); !slices.Equal(will.Neighbors, after) {
			t.Errorf("got %v", will.Neighbors)
		}
	})
}
