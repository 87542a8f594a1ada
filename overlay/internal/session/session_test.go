package session

import (
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/members/record"
	"github.com/healnode/healnode/overlay/internal/parttest"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

var host = parttest.Host

type peer struct{ session Session[*peer] }

func (*peer) Host() protocol.Host        { return host("p") }
func (p *peer) Session() *Session[*peer] { return &p.session }
func (*peer) Linked() bool               { return true }

// A node is "m", and has one peer, "p". It holds "dead" dead.
type node struct {
	*parttest.Rig
	m     *Manager[*peer]
	p     *peer
	dials DialID
}

func newNode(t *testing.T) *node {
	n := &node{p: new(peer)}
	n.Rig = parttest.New(t, func() { n.m.Tick() })
	n.m = New[*peer](&wire.Hello{Host: host("m")}, n.Clock, n, n)
	return n
}

func (n *node) Dial(dial.Target) DialID           { n.Logf("dial"); n.dials++; return n.dials }
func (n *node) Write(c ConnID, m wire.Message)    { n.Logf("%d: %s", c, m) }
func (n *node) Close(c ConnID, _ bool)            { n.Logf("close %d", c) }
func (n *node) Peer(id protocol.ID) (*peer, bool) { return n.p, id == "p" }

func (n *node) PeerFor(h protocol.Host) (*peer, bool)         { return n.Peer(h.ID()) }
func (n *node) IsDead(h protocol.Host) bool                   { return h.ID() == "dead" }
func (n *node) ObituaryOf(protocol.Host) *wire.Obituary       { return new(wire.Obituary) }
func (n *node) Repair() (bool, time.Duration)                 { return false, 0 }
func (n *node) Detour(*peer, wire.Message) bool               { return false }
func (n *node) Connected(p *peer, _ bool)                     { n.m.Flush(p) }
func (n *node) Detached(*peer)                                {}
func (n *node) Heard(*peer)                                   {}
func (n *node) Interrupted(*peer)                             { n.Logf("interrupted") }
func (n *node) Disconnected(*peer, bool)                      { n.Logf("disconnected") }
func (n *node) Unreached(_ *peer, why dial.Result)            { n.Logf("unreached, refused %t", why.Refused) }
func (n *node) Receive(_ *peer, m wire.Message)               { n.Logf("got %s", m) }
func (n *node) ReceiveObituary(protocol.Host, *wire.Obituary) { n.Logf("got an obituary") }
func (n *node) ReceiveMembers(protocol.Host, *wire.Members)   { n.Logf("got records") }
func (n *node) CalledClone()                                  { n.Logf("called a clone") }

func (n *node) Refused(_ protocol.ID, _, cause string) {
	n.Logf("refused:%s", cause[strings.LastIndex(cause, ";")+1:])
}

func (n *node) Restarted(p *peer) {
	n.Logf("restarted")
	n.m.End(p, false)
	n.p = new(peer)
}

// accept has a peer connect and say Hello.
func (n *node) accept(c ConnID, hello wire.Hello) {
	n.m.Opened(c, hello.Host.ID(), 0)
	n.m.Received(c, &hello)
}

func connected(t *testing.T) *node {
	n := newNode(t)
	n.accept(1, wire.Hello{Host: host("p")})
	n.Expect("1: hello m#1")
	return n
}

func TestMessagesWaitForOneDialAndNoneGoesThatThePeerWouldNotKnow(t *testing.T) {
	for feature, want := range map[protocol.Feature]string{
		"other":        "1: ping; 1: pong",
		record.Feature: "1: ping; 1: " + new(record.Message).String() + "; 1: pong",
	} {
		n := newNode(t)
		for _, m := range []wire.Message{&wire.Ping{}, &wire.Members{Content: new(record.Message)}, &wire.Pong{}} {
			n.m.Send(n.p, m)
		}
		n.m.Opened(1, "p", 1)
		n.Expect("dial; 1: hello m#1")
		n.m.Received(1, &wire.Hello{Host: host("p"), Features: []protocol.Feature{feature}})
		n.Expect(want)
	}
}

func TestWhoIsTurnedAway(t *testing.T) {
	for want, hello := range map[string]wire.Hello{
		"refused: start both with the same --network; 1: hello m#1; close 1":  {Host: host("p"), Network: "other"},
		"refused: start both with the same --protocol; 1: hello m#1; close 1": {Host: host("p"), Protocol: "other"},
		"1: hello m#1; 1: obituary #0, links 0":                               {Host: host("dead")},
		"close 1":                                                             {Host: host("m")},
	} {
		n := newNode(t)
		n.accept(1, hello)
		n.m.Received(1, &wire.Ping{})
		n.Expect(want)
	}
}

func TestAConnectionThatNeverSaysHelloIsClosed(t *testing.T) {
	n := newNode(t)
	n.m.Opened(1, "p", 0)
	n.Pass(parttest.Dial)
	n.Expect("close 1")
}

func TestTheLowerIDClosesTheOlderOfTwoConnectionsAndLosesNothing(t *testing.T) {
	n := connected(t)
	n.accept(2, wire.Hello{Host: host("p")})
	n.m.Received(1, &wire.Pong{})
	n.m.Closed(1, false)
	n.m.Send(n.p, &wire.Ping{})
	n.Expect("2: hello m#1; 1: bye; got pong; close 1; 2: ping")
}

func TestALostConnectionIsRedialledAtOnce(t *testing.T) {
	n := connected(t)
	n.m.Closed(1, false)
	n.m.DialFailed(1, dial.Result{Refused: true})
	n.Expect("close 1; interrupted; dial; disconnected; unreached, refused true")
}

func TestASecondProcessWithOneIdentity(t *testing.T) {
	for name, c := range map[string]struct {
		then func(*node)
		want string
	}{
		"is a clone if the first answers":  {func(n *node) { n.m.Pong(n.p) }, "refused: give it a --data-dir of its own; 2: duplicate; close 2"},
		"takes over if the first is mute":  {func(n *node) { n.Pass(parttest.Dial / 2) }, "restarted; close 1; 2: hello m#1"},
		"takes over if the first hangs up": {func(n *node) { n.m.Closed(1, false) }, "close 1; interrupted; restarted; 2: hello m#1"},
	} {
		t.Run(name, func(t *testing.T) {
			n := connected(t)
			n.accept(2, wire.Hello{Host: host("p"), Boot: 2})
			n.Expect("1: ping")
			c.then(n)
			n.Expect(c.want)
		})
	}
}

func TestALeaverIsHeldUntilTheRepairIsOver(t *testing.T) {
	n := connected(t)
	n.m.EndAfterRepair(n.p)
	n.m.Received(1, &wire.Ping{})
	n.m.Received(1, &wire.Members{})
	n.Expect("got records")
	n.Pass(parttest.Heartbeat / 2)
	n.Expect("close 1")
}
