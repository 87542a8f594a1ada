package reservation

import (
	"testing"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/parttest"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

type node struct {
	parttest.Members
	*Keeper
	private    bool
	candidates []dial.Target
}

func newNode(t *testing.T) *node {
	n := new(node)
	n.Rig = parttest.New(t, func() { n.Tick() })
	n.Keeper = New(n.Clock, n)
	return n
}

func (n *node) Reserve(id protocol.ID)    { n.Logf("reserve %s", id) }
func (n *node) Unreserve(id protocol.ID)  { n.Logf("unreserve %s", id) }
func (n *node) NeedsRelays() bool         { return n.private }
func (n *node) Outsider() dial.Target     { return dial.Target{} }
func (n *node) Candidates() []dial.Target { return n.candidates }
func (n *node) SampleMembers()            { n.Logf("sample") }
func (n *node) Gateways() []dial.Target   { return nil }
func (n *node) RelaysChanged()            {}

func (n *node) grant(id protocol.ID, standing bool) {
	n.Reserved(id, true)
	n.Registered(id, &wire.Registered{Accepted: true, Standing: standing})
}

// newPrivateNode returns one whose relays are a and b, and which knows of c.
func newPrivateNode(t *testing.T) *node {
	n := newNode(t)
	n.private, n.candidates = true, parttest.Targets("a", "b")
	n.Pass(0)
	n.grant("a", true)
	n.grant("b", true)
	n.candidates = parttest.Targets("a", "b", "c")
	if n.Take(); len(n.Relays()) != Standing {
		t.Fatalf("the relays are %v", n.Relays())
	}
	return n
}

func TestHowAStandingReservationEnds(t *testing.T) {
	for name, c := range map[string]struct {
		then   func(*node)
		want   string
		relays int
	}{
		"it does not":                 {func(n *node) { n.Pass(100 * parttest.Dial) }, "", 2},
		"the connection goes":         {func(n *node) { n.Down = "a" }, "unreserve a; reserve c", 1},
		"the driver loses it":         {func(n *node) { n.Reserved("a", false) }, "unreserve a; a: unregister; reserve c", 1},
		"the relay turns out private": {func(n *node) { n.grant("a", false) }, "unreserve a; a: unregister; reserve c", 1},
		"this node turns out public":  {func(n *node) { n.private = false }, "unreserve a; a: unregister; unreserve b; b: unregister", 0},
		"the connection is replaced":  {func(n *node) { n.Met("a") }, "reserve a; a: register, standing true", 2},
	} {
		t.Run(name, func(t *testing.T) {
			n := newPrivateNode(t)
			c.then(n)
			n.Pass(0)
			if n.Expect(c.want); len(n.Relays()) != c.relays {
				t.Errorf("the relays are %v", n.Relays())
			}
		})
	}
}

func TestASilentCandidateCostsNoDialTimeout(t *testing.T) {
	n := newPrivateNode(t)
	n.Down, n.Silent, n.candidates = "a", "c", parttest.Targets("c")
	n.Pass(0)
	n.Expect("unreserve a")
	n.Pass(parttest.Witness)
	n.Expect("sample")
	n.candidates = parttest.Targets("c", "d")
	n.Pass(0)
	n.Expect("reserve d")
}

func TestAnInvitedReservationLastsWhileItIsUsed(t *testing.T) {
	n := newNode(t)
	n.Invited(parttest.Target("a"))
	n.grant("a", false)
	n.Invited(parttest.Target("a"))
	n.Expect("reserve a; a: register, standing false; a: register, standing false")
	for range 5 {
		n.Keep(parttest.Target("a"))
		n.Pass(parttest.Dial)
	}
	if n.Expect(""); len(n.Relays()) != 0 || len(n.Held()) != 1 {
		t.Errorf("it holds %v, and advertises %v", n.Held(), n.Relays())
	}
	n.Pass(parttest.Dial)
	n.Expect("unreserve a; a: unregister")
}
