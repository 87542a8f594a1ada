package edges

import (
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/parttest"
	"github.com/healnode/healnode/protocol"
)

type peer struct {
	end    End
	theirs healing.Neighbor
}

func (*peer) Host() protocol.Host        { return parttest.Host("a") }
func (*peer) Name() string               { return "alpha" }
func (p *peer) Edge() *End               { return &p.end }
func (p *peer) Theirs() healing.Neighbor { return p.theirs }

// A node has at most one peer, "a", and is its own healer.
type node struct {
	*parttest.Rig
	set     *Set[*peer]
	a       *peer
	numbers uint64
}

func newNode(t *testing.T, cfg Config) *node {
	n := new(node)
	n.Rig = parttest.New(t, func() { n.set.Tick() })
	cfg.Self, cfg.ForgetAfter = "me", time.Minute
	n.set = New[*peer](cfg, n.Clock, n, n)
	return n
}

func (n *node) Peers() []*peer {
	if n.a == nil {
		return nil
	}
	return []*peer{n.a}
}

func (n *node) Peer(id protocol.ID) (*peer, bool) { return n.a, id == "a" && n.a != nil }
func (n *node) HasRoomFor(*peer) bool             { return true }
func (n *node) ClaimBase(_ *peer, on bool)        { n.Logf("claim %t", on) }
func (n *node) NewNumber() uint64                 { n.numbers++; return n.numbers }
func (n *node) AddrsOf(h protocol.Host) []string  { return h.Addrs() }
func (n *node) Save()                             {}
func (n *node) Returned(ids []protocol.ID)        { n.Logf("returned %s", ids) }
func (n *node) StandIn(protocol.ID) uint64        { return 0 }
func (n *node) EdgeUp(e healing.Edge)             { n.Logf("up %d", e.Number) }
func (n *node) EdgeRemoved(e healing.Edge)        { n.Logf("removed %d", e.Number) }
func (n *node) EdgeForgotten(id protocol.ID)      { n.Logf("forgotten %s", id) }

// will gives the number of a's end of the edge, or 0 for none.
func (n *node) will(number uint64) {
	if n.a == nil {
		n.a = new(peer)
	}
	n.a.theirs.Near = number
	n.set.Follow(n.a)
}

var declared = Config{Declared: []dial.Target{{Addrs: []string{"a"}}}}

func TestADeclaredEdgeIsDialledUntilItIsOfferedAndIsEstablishedByTheWill(t *testing.T) {
	n := newNode(t, declared)
	n.Pass(0)
	waiting := n.set.Settled()
	if n.Answer("a", dial.Result{}); waiting || !n.set.Settled() {
		t.Error("only the first dial should keep the node unsettled")
	}
	n.Pass(parttest.Redial)
	n.a = new(peer)
	n.Answer("a", dial.Result{Host: n.a.Host()})
	n.Expect("reach a; reach a; claim true")
	n.will(7)
	n.Pass(time.Minute)
	n.Expect("up 1")
}

func TestEitherEndCanRemoveAnEdge(t *testing.T) {
	n := newNode(t, Config{})
	n.will(7)
	n.will(0)
	n.Expect("claim true; up 1; removed 1; claim false")

	n.will(8)
	n.set.Drop("a")
	n.will(8) // a has yet to hear of it
	n.Expect("claim true; up 2; removed 2; claim false")
}

func TestADeadEdgeIsRedialledEverMoreRarelyAndThenForgotten(t *testing.T) {
	n := newNode(t, Config{})
	n.will(7)
	if number, established := n.set.Buried(n.a); number != 1 || !established {
		t.Fatalf("Buried gave %d, %t", number, established)
	}
	n.a = nil
	n.Take()
	dials := 0
	for range 1200 {
		if n.Pass(100 * time.Millisecond); strings.Contains(n.Take(), "reach a") {
			dials++
			n.Answer("a", dial.Result{})
		}
	}
	if dials < 30 || dials > 42 || len(n.set.Saved()) != 0 || n.set.Forgotten() != 1 {
		t.Errorf("%d dials; saved %v, forgotten %d", dials, n.set.Saved(), n.set.Forgotten())
	}
}

func TestASavedEdgeIsDeadUntilItsFarEndConnects(t *testing.T) {
	n := newNode(t, Config{Saved: []Saved{{Peer: "a", Name: "alpha", Addrs: []string{"a"}}}})
	n.a = new(peer)
	n.set.Connected(n.a)
	n.Expect("returned [a]; claim true")
	dead := len(n.set.Dead())
	if n.will(7); dead != 1 || len(n.set.Dead()) != 0 || len(n.set.Named("alpha")) != 1 {
		t.Errorf("dead edges: %d before the will, %v after", dead, n.set.Dead())
	}
}

func TestAPeerThatIsGoneForGoodGetsOneDial(t *testing.T) {
	n := newNode(t, declared)
	gone := func(dial.Target) bool { return true }
	n.set.DropWhere(gone)
	n.Pass(0)
	n.Answer("a", dial.Result{})
	n.set.DropWhere(gone)
	n.Pass(time.Minute)
	n.Expect("reach a")
}
