package join

import (
	"fmt"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/parttest"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

var host = parttest.Host

// A node is "m", and joins through "e".
type node struct {
	parttest.Asker
	*Joiner
	edges int
	// down is the one candidate that a dial does not reach.
	down     protocol.ID
	sampling bool
}

func newNode(t *testing.T, degree int) *node {
	n := new(node)
	n.Rig = parttest.New(t, func() { n.Tick() })
	n.Joiner = New(Config{Self: "m", Entries: []dial.Target{{Addrs: []string{"e"}}}, Degree: degree}, n.Clock, n)
	n.Pass(0)
	n.Expect("reach e")
	return n
}

func (n *node) Sample(count int)          { n.Logf("sample %d", count) }
func (n *node) Sampling() bool            { return n.sampling }
func (n *node) Edges() int                { return n.edges }
func (n *node) HasEdge(protocol.ID) bool  { return false }
func (n *node) KeepOpen(protocol.Host)    {}
func (n *node) OfferEdge(h protocol.Host) { n.Logf("edge %s", h.ID()) }

func (n *node) Reach(target dial.Target, done func(dial.Result)) {
	switch target.Peer {
	case "":
		n.Rig.Reach(target, done)
	case n.down:
		done(dial.Result{})
	default:
		done(dial.Result{Host: host(target.Peer)})
	}
}

func TestOnlyACandidateThatAPlainDialReachesIsAsked(t *testing.T) {
	n := newNode(t, 1)
	n.down = "a"
	n.Answer("e", dial.Result{Host: host("e")})
	n.Sampled([]protocol.Host{host("a"), host("b")})
	n.Expect("sample 2; ask b")
}

func TestANodeAsksAgainWhileAnotherPartsSampleIsUnderWay(t *testing.T) {
	n := newNode(t, 1)
	n.Answer("e", dial.Result{Host: host("e")})
	n.Sampled(nil)
	n.Expect("sample 2; ask e")
	n.sampling = true
	for range 2 * maxRepeats {
		n.Report("e", &wire.Report{})
		n.Pass(parttest.Redial)
		n.Expect("ask e")
	}
	n.Report("e", &wire.Report{})
	n.sampling = false
	n.Pass(parttest.Redial)
	n.Expect("reach e")
}

func TestANodePicksMembersFromTheSampleAndTheEntryLast(t *testing.T) {
	n := newNode(t, 2)
	n.Answer("e", dial.Result{Host: host("e")})
	n.Sampled([]protocol.Host{host("a"), host("m"), host("b"), host("c")})
	n.Expect("sample 4; ask a; ask b")
	n.Report("a", nil)
	n.Report("b", &wire.Report{})
	n.Report("c", &wire.Report{Member: true})
	busy := n.Busy() && !n.Admits("z")
	n.Report("e", &wire.Report{Member: true})
	if n.Expect("ask c; ask e; edge c; edge e"); !busy || n.Busy() || !n.Admits("z") {
		t.Error("the node should admit others once it is in, and not before")
	}
}

func TestANodeThatReturnsOnlyMakesItselfKnown(t *testing.T) {
	n := newNode(t, 0)
	n.Answer("e", dial.Result{Host: host("e")})
	n.Pass(parttest.Redial)
	n.Expect("")
}

func TestANodeWithNoEntryKeepsTryingAndAdmitsOthersMeanwhile(t *testing.T) {
	n := newNode(t, 2)
	n.Answer("e", dial.Result{})
	n.Pass(parttest.Redial)
	if n.Expect("reach e"); n.Busy() || !n.Admits("a") {
		t.Errorf("busy is %t, and admits %t", n.Busy(), n.Admits("a"))
	}
}

func TestAMemberThatLacksEdgesGoesOn(t *testing.T) {
	n := newNode(t, 2)
	n.Answer("e", dial.Result{Host: host("e")})
	n.Sampled([]protocol.Host{host("a")})
	n.Report("a", &wire.Report{})
	n.Report("e", &wire.Report{Member: true})
	if n.Expect("sample 4; ask a; ask e; edge e"); !n.Busy() || !n.Admits("z") {
		t.Error("the node should be a member, and not be done")
	}
	n.Pass(parttest.Redial)
	n.Report("a", nil)
	n.Pass(parttest.Redial)
	n.Sampled([]protocol.Host{host("b")})
	n.Report("b", &wire.Report{Member: true})
	n.Pass(10 * parttest.Redial)
	n.Expect("ask a; sample 4; ask b; edge b")
}

func TestFailedLookupsAreNoSignOfASmallOverlay(t *testing.T) {
	n := newNode(t, 2)
	n.Answer("e", dial.Result{Host: host("e")})
	n.Sampled(nil)
	n.Report("e", &wire.Report{Member: true})
	n.Expect("sample 4; ask e; edge e")
	for range maxRounds {
		n.Pass(parttest.Redial)
		n.Expect("sample 4")
		n.Sampled(nil)
	}
	n.Pass(time.Hour)
	n.Expect("")
}

func TestACrowdedNodeAdmitsOneNowAndThen(t *testing.T) {
	n := newNode(t, 0)
	n.edges = minCrowd - 1
	n.Asked("a", &wire.Report{})
	if !n.Admits("a") || n.Admits("b") {
		t.Error("the edge that was promised should be the last")
	}
	n.edges++
	if n.Pass(2 * n.Clock.Dial); !n.Admits("b") {
		t.Error("a crowded node refuses for good")
	}
}

func TestALongBurstGivesACrowdedNodeFewEdges(t *testing.T) {
	n := newNode(t, 0)
	n.edges = minCrowd
	for i := range 58 {
		if id := protocol.ID(fmt.Sprint(i)); n.Admits(id) {
			n.Asked(id, &wire.Report{})
			n.edges++
		}
		n.Pass(n.Clock.Dial / 2)
	}
	if n.edges != minCrowd+4 {
		t.Errorf("it has %d edges after 29 dial timeouts", n.edges)
	}
}
