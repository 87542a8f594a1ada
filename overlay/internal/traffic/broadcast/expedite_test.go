package broadcast

import (
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/traffictest"
	"github.com/healnode/healnode/protocol"
)

// A hub between a and c has died with some of a's messages. In each case the way back from
// c to a is cut, so whatever c gets, it has not asked for.
func TestWhatANewLinkIsPushedUnasked(t *testing.T) {
	for name, c := range map[string]struct {
		expedite bool
		size     int
		// later is when a's last message follows the new link.
		later time.Duration
		want  int
	}{
		"nothing, if it is an ordinary link":  {want: 1},
		"what was lost, and what follows":     {expedite: true, later: time.Second, want: 4},
		"nothing after three heartbeats":      {expedite: true, later: 2 * time.Second, want: 3},
		"nothing if the peer lacks very much": {expedite: true, size: expediteBytes, want: 1},
	} {
		l := newLine("a", "hub", "c")
		a, hub, far := l.nodes[0], l.nodes[1], l.nodes[2]
		a.Publish("", nil)
		l.Run(time.Second)
		l.Intercept = func(from, to protocol.ID, _ *frame.Frame) bool { return from == far.ID || to == hub.ID }
		a.Publish("", make([]byte, c.size))
		l.Run(100 * time.Millisecond)
		a.LinkDown(hub.ID)
		far.LinkDown(hub.ID)
		a.Publish("", nil)
		if traffictest.Link(a.Node, far.Node); c.expedite {
			a.Expedite(far.ID)
			far.Expedite(a.ID)
		}
		l.Run(c.later)
		a.Publish("", nil)
		if l.Run(time.Second); len(far.Delivered) != c.want {
			t.Errorf("%s: got %d messages, want %d", name, len(far.Delivered), c.want)
		}
	}
}

// The origin pushes c only its newest entry, since it has lost no link and so doubts none.
func TestANodeSubscribesToALinkThatPushesItFromTooFarOn(t *testing.T) {
	l := newLine("a", "b", "c")
	a, b, c := l.nodes[0], l.nodes[1], l.nodes[2]
	a.Publish("", nil)
	l.Run(time.Second)
	l.Intercept = func(from, to protocol.ID, _ *frame.Frame) bool { return from == a.ID && to == b.ID }
	a.Publish("", nil)
	traffictest.Link(a.Node, c.Node)
	a.Expedite(c.ID)
	c.Expedite(a.ID)
	a.Publish("", nil)
	if l.Run(100 * time.Millisecond); len(c.Delivered) != 3 {
		t.Errorf("got %d of 3 messages", len(c.Delivered))
	}
}

func TestANodeSubscribesToTheLinkThatPushesIt(t *testing.T) {
	l := newLine("a", "b")
	a, b := l.nodes[0], l.nodes[1]
	a.Expedite(b.ID)
	b.Expedite(a.ID)
	a.Publish("", nil)
	l.Run(2 * time.Second)
	l.Intercept = func(from, _ protocol.ID, _ *frame.Frame) bool { return from == b.ID }
	a.Publish("", nil)
	if l.Run(10 * time.Millisecond); len(b.Delivered) != 2 || a.Counts["entry-sent"] != 2 || b.Counts["entry-sent"] != 0 {
		t.Errorf("%d delivered, for %d and %d copies", len(b.Delivered), a.Counts["entry-sent"], b.Counts["entry-sent"])
	}
}
