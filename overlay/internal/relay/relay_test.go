package relay

import (
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/parttest"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

type node struct {
	parttest.Members
	*Service
	private bool
}

func newNode(t *testing.T, capacity int) *node {
	n := new(node)
	n.Rig = parttest.New(t, func() { n.Tick() })
	n.Service = New(capacity, n.Clock, n)
	n.Pass(time.Second)
	return n
}

func (n *node) IsPrivate() bool               { return n.private }
func (n *node) HasRelays(id protocol.ID) bool { return id == "natted" }

func (n *node) introduce(id protocol.ID, witness bool) {
	n.Introduce("asker", &wire.Introduce{Target: parttest.Target(id), Witness: witness})
	n.Pass(0)
}

// lose has the connection of a client die.
func (n *node) lose(reset bool) {
	const id = "natted"
	n.Register(id, true)
	n.Take()
	n.Down = id
	n.Lost(id, reset)
}

func TestIntroductions(t *testing.T) {
	const gone, unreached = "asker: introduced natted: gone", "asker: introduced natted: unreached"
	for name, c := range map[string]struct {
		then func(*node)
		want string
	}{
		"a node in another site": {
			func(n *node) { n.introduce("far", false); n.Register("far", false) },
			"far: invite; far: registered true, standing false; asker: introduced far: gateway",
		},
		"a client": {
			func(n *node) { n.introduce("natted", true); n.Register("natted", true) },
			"natted: invite; natted: registered true, standing true; asker: introduced natted: ready",
		},
		"one that does not answer":  {func(n *node) { n.introduce("natted", true); n.Pass(parttest.Dial) }, "natted: invite; " + unreached},
		"one that was no client":    {func(n *node) { n.Down = "natted"; n.Lost("natted", false); n.introduce("natted", true) }, unreached},
		"a client that hung up":     {func(n *node) { n.lose(false); n.introduce("natted", true) }, gone},
		"the same, to no witness":   {func(n *node) { n.lose(false); n.introduce("natted", false) }, unreached},
		"a client just reset":       {func(n *node) { n.lose(true); n.introduce("natted", true) }, ""},
		"one reset a while ago":     {func(n *node) { n.lose(true); n.introduce("natted", true); n.Pass(parttest.Witness) }, gone},
		"one that has been back":    {func(n *node) { n.lose(false); n.Met("natted"); n.introduce("natted", true) }, unreached},
		"one lost in its own stall": {func(n *node) { n.Clock.Advance(time.Hour); n.lose(false); n.introduce("natted", true) }, unreached},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNode(t, 4)
			c.then(n)
			n.Expect(c.want)
		})
	}
}

func TestRoom(t *testing.T) {
	n := newNode(t, 4)
	for _, id := range []protocol.ID{"a", "b", "c"} {
		n.Register(id, true)
	}
	n.Take()
	n.Register("d", true)
	n.Register("e", false)
	n.Register("a", true)
	n.Expect("d: registered true, standing false; e: registered false, standing false; a: registered true, standing true")

	n.Unregister("b")
	n.Down, n.private = "c", true
	n.Pass(0)
	if n.Expect("a: registered true, standing false"); len(n.Clients()) != 2 {
		t.Errorf("the clients are %v", n.Clients())
	}
}

func TestANodeThatDeclines(t *testing.T) {
	n := newNode(t, 0)
	n.Register("a", true)
	n.introduce("far", false)
	n.Expect("a: registered false, standing false; asker: introduced far: unreached")
}
