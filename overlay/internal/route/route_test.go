package route

import (
	"slices"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/parttest"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// A node dials x. Its dials are numbered from 1.
type node struct {
	parttest.Members
	*Router
	last             DialID
	need             Need
	relays, gateways []dial.Target
}

func newNode(t *testing.T, need Need, relays, gateways []dial.Target) *node {
	n := &node{need: need, relays: relays, gateways: gateways}
	n.Rig = parttest.New(t, func() { n.Tick() })
	n.Router = New("me", n.Clock, n)
	n.Pass(time.Second)
	n.Dial(parttest.Target("x"), Routine)
	return n
}

func (n *node) DialDirect(dial.Target) DialID      { n.last++; return n.last }
func (n *node) RelaysOf(dial.Target) []dial.Target { return n.relays }
func (n *node) NeedFor(protocol.ID) Need           { return n.need }
func (n *node) InDoubt(protocol.ID) bool           { return false }
func (n *node) Gateways() []dial.Target            { return n.gateways }
func (n *node) Helpers(protocol.ID) []dial.Target  { return parttest.Targets("peer") }
func (n *node) FoundGateway(t dial.Target)         { n.Logf("gateway %s", t.Peer) }
func (n *node) LostGateway(protocol.ID)            {}
func (n *node) SampleMembers()                     { n.Logf("sample") }
func (n *node) Exhausted(protocol.ID)              {}

func (n *node) DialVia(_ protocol.ID, relay dial.Target) DialID {
	n.Logf("via %s", relay.Peer)
	return n.DialDirect(relay)
}

func (n *node) Ended(_ DialID, _ protocol.ID, why dial.Result, gone bool) {
	n.Logf("ended: reached %t, refused %t, gone %t", why.Reached(), why.Refused, gone)
}

func (n *node) answer(relay protocol.ID, outcome wire.Outcome) {
	n.Introduced(relay, &wire.Introduced{Peer: "x", Outcome: outcome})
}

func (n *node) open(id DialID) { n.Logf("opened as %d", n.Opened(id)) }

var refusal = dial.Result{Refused: true, MayBeFirewall: true}

func TestARaceToANodeWithRelays(t *testing.T) {
	const asked = "r: introduce x; s: introduce x"
	circuitsFail := func(n *node) { n.Failed(2, refusal); n.Failed(3, refusal) }
	for name, c := range map[string]struct {
		then func(*node)
		want string
	}{
		"a circuit wins":           {func(n *node) { n.open(3); n.open(2); n.open(1) }, "opened as 1; opened as 0; opened as 0"},
		"the other end dials":      {func(n *node) { n.Met(parttest.Host("x")) }, "ended: reached true, refused false, gone false"},
		"its address refuses":      {func(n *node) { n.Failed(1, dial.Result{Refused: true}) }, ""},
		"one relay has lost it":    {func(n *node) { circuitsFail(n); n.answer("r", wire.Gone) }, asked},
		"it is back at that relay": {func(n *node) { circuitsFail(n); n.answer("r", wire.Ready); n.open(4) }, asked + "; via r; opened as 1"},
		"it is gone": {
			func(n *node) { circuitsFail(n); n.answer("r", wire.Gone); n.answer("s", wire.Unreached) },
			asked + "; ended: reached false, refused true, gone true",
		},
		"its relays are dead or know nothing": {
			func(n *node) { n.Down = "r"; circuitsFail(n); n.answer("s", wire.Unreached); n.Failed(1, refusal) },
			"s: introduce x; ended: reached false, refused false, gone false",
		},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNode(t, Verdict, parttest.Targets("r", "s"), nil)
			n.Expect("via r; via s")
			c.then(n)
			n.Expect(c.want)
		})
	}
}

func TestHowWidelyADialThatHangsLooksForARelay(t *testing.T) {
	for need, want := range map[Need]string{Routine: "", Verdict: "", Testimony: "peer: introduce x", Contact: "peer: introduce x; sample"} {
		n := newNode(t, need, nil, parttest.Targets("g"))
		n.Pass(parttest.Witness/8 - 1)
		n.Expect("")
		n.Pass(1)
		n.Expect("g: introduce x")
		n.Pass(parttest.Witness / 2)
		n.Expect(want)
	}
}

func TestADialThatIsNoSlowerThanUsualSetsOffNoSearch(t *testing.T) {
	n := newNode(t, Routine, nil, nil)
	n.Pass(parttest.Witness)
	n.Opened(1)
	n.Dial(parttest.Target("x"), Contact)
	n.Pass(parttest.Witness)
	n.Expect("")
	n.Pass(parttest.Witness / 2)
	n.Expect("peer: introduce x; sample")
}

func TestAGatewayIsFoundInASample(t *testing.T) {
	n := newNode(t, Contact, nil, nil)
	n.Pass(parttest.Witness / 2)
	n.Sampled(parttest.Targets("me", "x", "peer", "g"))
	n.Pass(0)
	n.answer("peer", wire.Gone) // which only the target's own relays may say
	n.answer("g", wire.ReadyAsGateway)
	n.open(2)
	n.Expect("peer: introduce x; sample; g: introduce x; via g; gateway g; opened as 1")
}

func TestARefusalIsReportedAtOnceAndLookedIntoOnlyIfItLasts(t *testing.T) {
	const ended = "ended: reached false, refused true, gone false"
	n := newNode(t, Contact, nil, nil)
	n.Failed(1, refusal)
	n.Pass(parttest.Dial)
	n.Expect(ended)
	n.Failed(n.Dial(parttest.Target("x"), Routine), refusal)
	n.answer("peer", wire.Unreached)
	n.Expect(ended + "; peer: introduce x; sample")
}

func TestHearsayDisplacesNoGatewayAndBringsNoneBack(t *testing.T) {
	var g Gateways
	expect := func(news, wantNews bool, want ...protocol.ID) {
		t.Helper()
		if news != wantNews || !slices.EqualFunc(g.List(), parttest.Targets(want...), dial.Target.Equal) {
			t.Errorf("news is %t, and the list %v", news, g.List())
		}
	}
	expect(g.Heard(parttest.Targets("a", "b", "c", "d")), true, "a", "b", "c", "d")
	expect(g.Heard(parttest.Targets("e")), false, "a", "b", "c", "d")
	expect(g.Found(parttest.Target("e")), true, "e", "a", "b", "c")
	g.Lost("a")
	expect(g.Heard(parttest.Targets("a")), false, "e", "b", "c")
	g.Met("a")
	expect(g.Heard(parttest.Targets("a")), true, "e", "b", "c", "a")
}

func TestAGatewayThatCannotBeDialledIsKeptUntilNoRelayReachesIt(t *testing.T) {
	var g Gateways
	g.Heard(parttest.Targets("a", "b", "c"))
	for _, id := range []protocol.ID{"a", "b", "c", "stranger"} {
		g.Lost(id)
	}
	g.Unreachable("b")
	if !slices.EqualFunc(g.Far(), parttest.Targets("c", "a"), dial.Target.Equal) {
		t.Errorf("the far gateways are %v", g.Far())
	}
}
