package partition

import (
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/parttest"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

var host = parttest.Host

type node struct {
	parttest.Asker
	*Mender
	leading, searching, linkDown bool
	gateways                     []protocol.ID
	// noRelay is the far end of a link that no relay can carry.
	noRelay protocol.Host
}

func newNode(t *testing.T, leading bool) *node {
	n := &node{leading: leading}
	n.Rig = parttest.New(t, func() { n.Tick() })
	n.Mender = New(Config{Self: host("m"), ForgetAfter: time.Minute}, n.Clock, n)
	return n
}

func (n *node) Leading() bool                           { return n.leading }
func (n *node) Searching() bool                         { return n.searching }
func (n *node) Search()                                 { n.Logf("search"); n.searching = true }
func (n *node) Met(h protocol.Host)                     { n.Logf("met %s", h.ID()) }
func (n *node) Admit(protocol.Host) bool                { return true }
func (n *node) HasRoomFor(protocol.Host) bool           { return true }
func (n *node) ClaimBridge(h protocol.Host, on bool)    { n.Logf("bridge %s %t", h.ID(), on) }
func (n *node) LinkTo(protocol.Host) (works, base bool) { return !n.linkDown, false }
func (n *node) OfferEdge(h protocol.Host)               { n.Logf("edge %s", h.ID()) }
func (n *node) LacksRelay(h protocol.Host) bool         { return !h.IsZero() && h == n.noRelay }
func (n *node) Gateways() []dial.Target                 { return parttest.Targets(n.gateways...) }

func TestTheRootArrangesTheOtherLeadersInAHeap(t *testing.T) {
	n := newNode(t, true)
	for _, id := range []protocol.ID{"r", "p", "n", "q", "o"} {
		n.Reported(host(id), &wire.Report{Root: host(id)})
	}
	for child, parent := range map[protocol.ID]protocol.ID{"n": "m", "o": "m", "p": "n", "q": "n", "r": "o", "z": ""} {
		var r wire.Report
		if n.Describe(&r, child); r.Root != host("m") || r.Parent.ID() != parent {
			t.Errorf("%s is told of root %s and parent %s", child, r.Root, r.Parent)
		}
	}
}

func TestALeaderFollowsALowerOneOnlyOnItsOwnWord(t *testing.T) {
	n := newNode(t, true)
	n.Reported(host("z"), &wire.Report{Root: host("a"), Parent: host("b")})
	n.Expect("ask a")
	n.Reported(host("a"), &wire.Report{Root: host("a"), Parent: host("b")})
	n.Expect("bridge b true")
}

func TestWhenABridgeFalls(t *testing.T) {
	for name, c := range map[string]struct {
		then func(*node)
		want string
	}{
		"not while its far end leads": {func(n *node) { n.Heartbeat(host("a"), "a", protocol.Host{}) }, ""},
		"its far end stops leading":   {func(n *node) { n.Heartbeat(host("a"), "0", protocol.Host{}) }, "; bridge a false"},
		"this end stops leading":      {func(n *node) { n.StepDown() }, "; bridge a false"},
		"its link fails":              {func(n *node) { n.linkDown = true; n.Pass(0) }, "; bridge a false"},
		"it is kept for good":         {func(n *node) { n.Pass(time.Minute) }, "; ask a; edge a"},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNode(t, true)
			n.Reported(host("a"), &wire.Report{Root: host("a"), Parent: host("a")})
			c.then(n)
			n.Expect("bridge a true" + c.want)
		})
	}
}

func TestALeaderBridgesToTheWitnessOfABrokenLinkToAnother(t *testing.T) {
	n := newNode(t, true)
	n.Heartbeat(host("a"), "a", host("w"))
	n.Report("w", &wire.Report{Leader: "a"})
	n.Expect("ask w; bridge w true")
}

func TestTheRootBridgesToTheFirstGatewayThatTheHeapDoesNotReach(t *testing.T) {
	for name, c := range map[string]struct {
		report *wire.Report
		want   string
	}{
		"it is in another piece":         {&wire.Report{Leader: "a"}, "bridge g true"},
		"it leads, under another root":   {&wire.Report{Leader: "g", Root: host("a")}, "bridge g true"},
		"it is in this piece":            {&wire.Report{Leader: "m"}, "ask h"},
		"it is a root":                   {&wire.Report{Leader: "g", Root: host("g")}, "ask h"},
		"it leads, and follows this one": {&wire.Report{Leader: "g", Root: host("m")}, "ask h"},
		"it does not answer":             {nil, "ask h"},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNode(t, true)
			n.searching, n.gateways = true, []protocol.ID{"h", "g"}
			n.Pass(0)
			n.Report("g", c.report)
			n.Expect("ask g; " + c.want)
		})
	}
}

func TestAFollowerBridgesToAGatewayOnlyWhileNoRelayLeadsToItsParent(t *testing.T) {
	n := newNode(t, true)
	n.gateways = []protocol.ID{"g"}
	n.Reported(host("a"), &wire.Report{Root: host("a"), Parent: host("b")})
	n.Pass(0)
	n.Expect("bridge b true")
	n.noRelay = host("b")
	n.Pass(0)
	n.Report("g", &wire.Report{Leader: "c"})
	n.Expect("ask g; bridge g true")
	n.noRelay = protocol.Host{}
	n.Pass(0)
	n.Expect("bridge g false")
}

func TestAHealerAsksInOrderAndStopsAtTheFirstThatSeeks(t *testing.T) {
	n := newNode(t, false)
	n.Pass(parttest.Silence)
	n.Expect("")
	n.Seek(true)
	n.Pass(0)
	n.searching = false
	n.Found([]protocol.Host{host("c"), host("m"), host("b"), host("a")})
	n.Pass(0)
	n.Report("a", nil)
	n.Pass(0)
	unsettled := !n.Settled()
	n.Report("b", &wire.Report{Seeking: true})
	n.Pass(0)
	if n.Expect("search; ask a; ask b; met b"); !unsettled || !n.Settled() {
		t.Error("the repair should wait for the search, and no longer")
	}
}
