package broadcast

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// hold keeps the frames from one node to another until release, which passes them on
// up to so many with entries.
func (l *line) hold(from, to *testNode) (release func(frames int)) {
	var held []*frame.Frame
	l.Intercept = func(a, b protocol.ID, f *frame.Frame) bool {
		if a == from.ID && b == to.ID {
			held = append(held, f)
		}
		return a == from.ID && b == to.ID
	}
	return func(frames int) {
		for ; frames > 0 && len(held) > 0; held = held[1:] {
			to.Receive(from.ID, held[0])
			frames -= min(len(held[0].Runs), 1)
		}
	}
}

// b passes a's messages on to c, which takes a frame now and then, or none.
func TestWhatIsKeptForASlowNeighbour(t *testing.T) {
	for name, c := range map[string]struct {
		messages int
		every    time.Duration
		gap      bool
	}{
		"more than the log holds":         {messages: 6, every: time.Second},
		"for longer than the log reaches": {messages: 1, every: 5 * time.Second},
		"nothing beyond the limit":        {messages: 14, every: time.Second, gap: true},
		"nothing once it has stopped":     {messages: 1, every: time.Hour, gap: true},
	} {
		l := newLine("a", "b", "c")
		a, b, far := l.nodes[0], l.nodes[1], l.nodes[2]
		a.Publish("", nil)
		l.Run(time.Second)
		release := l.hold(b, far)
		for range c.messages {
			a.Publish("", make([]byte, frame.MaxMessage))
			l.Run(100 * time.Millisecond)
		}
		for waited := time.Second; waited < 2*b.LogTime; waited += time.Second {
			if l.Run(time.Second); waited%c.every == 0 {
				release(1)
			}
			if b.logged+b.kept > (1+keepLimit)*b.LogBytes {
				t.Fatalf("%s: b holds %d and %d bytes", name, b.logged, b.kept)
			}
		}
		if stopped := c.every == time.Hour; stopped != (b.byOrigin[a.Self].fed().Lowest == 0) {
			t.Errorf("%s: b reports the progress %v", name, b.byOrigin[a.Self].fed())
		}
		l.Intercept = nil
		release(math.MaxInt)
		l.Run(b.LogTime)
		if gap := far.Counts["gap"] > 0; gap != c.gap || !gap && len(far.Delivered) != 1+c.messages || b.kept+a.kept+len(b.keeping) > 0 {
			t.Errorf("%s: %d events, gap %t, and %d bytes still kept", name, len(far.Delivered), gap, b.kept+a.kept)
		}
	}
}

func TestAQuickSenderDoesNotDisplaceAMessageThatIsArriving(t *testing.T) {
	l := newLine("slow", "b", "quick")
	slow, b, quick := l.nodes[0], l.nodes[1], l.nodes[2]
	slow.Publish("", nil)
	l.Run(time.Second)
	release := l.hold(slow, b)
	slow.Publish("", make([]byte, 3*frame.PieceSize))
	l.Run(10 * time.Millisecond)
	release(1)
	if b.byOrigin[slow.Self].partial == nil {
		t.Fatal("the message has not begun to arrive")
	}
	for range 5 {
		quick.Publish("", make([]byte, frame.MaxMessage))
		l.Run(100 * time.Millisecond)
	}
	l.Intercept = nil
	release(math.MaxInt)
	if l.Run(time.Second); len(b.Delivered) != 7 || b.Counts["gap"] > 0 {
		t.Errorf("%d events, %d of them gaps", len(b.Delivered), b.Counts["gap"])
	}
}

// A node writes on its newest connection to a peer, while an older one may still hold frames.
func TestAFrameThatOvertakesAnotherHoldsNothingUp(t *testing.T) {
	l := newLine("a", "b")
	a, b := l.nodes[0], l.nodes[1]
	a.Publish("", []byte("1"))
	l.Run(time.Second)
	release := l.hold(a, b)
	a.Publish("", []byte("2"))
	l.Run(10 * time.Millisecond)
	l.Intercept = nil
	a.Publish("", []byte("3"))
	l.Run(10 * time.Millisecond)
	release(math.MaxInt)
	if l.Run(10 * time.Millisecond); !slices.Equal(b.Delivered, []string{":1", ":2", ":3"}) {
		t.Errorf("got %q", b.Delivered)
	}
}

func TestASecondSubscriptionRepeatsNothingThatIsUnderWay(t *testing.T) {
	l := newLine("a", "b")
	a, b := l.nodes[0], l.nodes[1]
	a.Publish("", nil)
	l.Run(time.Second)
	release := l.hold(a, b)
	a.Publish("", make([]byte, 8*frame.PieceSize))
	for range 20 {
		l.Run(3 * a.Silence / 2)
		release(1)
	}
	if len(b.Delivered) != 2 || a.Counts["entry-sent"] != 9 {
		t.Errorf("%d delivered, for %d entries sent", len(b.Delivered), a.Counts["entry-sent"])
	}
}

func TestANeighbourCountsBeforeItsSubscriptionAndAfterIt(t *testing.T) {
	l := newLine("a", "b", "c")
	a, b, c := l.nodes[0], l.nodes[1], l.nodes[2]
	expect := func(when string, after time.Duration, want uint64) {
		t.Helper()
		if l.Run(after); a.Progress().Lowest != want {
			t.Errorf("%s: a knows of the lowest position %d, want %d", when, a.Progress().Lowest, want)
		}
	}
	release := l.hold(c, b)
	a.Publish("", nil)
	expect("while c may be about to subscribe", a.Heartbeat, 1)
	expect("when it has not", a.Silence, 2)

	release(math.MaxInt)
	l.hold(b, c)
	a.Publish("", nil)
	expect("once it has", a.Heartbeat, 1)
	l.Intercept = func(from, to protocol.ID, _ *frame.Frame) bool { return from == c.ID || to == c.ID }
	b.Receive(c.ID, &frame.Frame{Subscriptions: []frame.Subscription{{Origin: a.Self, Verb: pb.Subscription_VERB_STOP, Progress: frame.Progress{Lowest: 1}}}})
	expect("while it moves to another source", a.Heartbeat, 1)
	expect("when it has gone", a.Silence, 3)
}

// c is fed by b, on a slow path. d tells of more, and has dropped it by the time c asks.
func TestAQuickerNeighbourThatHasDroppedTheEntriesCausesNoGap(t *testing.T) {
	l := newLine("a", "b", "c", "d")
	a, b, c, d := l.nodes[0], l.nodes[1], l.nodes[2], l.nodes[3]
	a.Publish("", []byte("1"))
	l.Run(time.Second)
	var slow []*frame.Frame
	l.Intercept = func(from, to protocol.ID, f *frame.Frame) bool {
		if from == a.ID {
			slow = append(slow, f)
		}
		return from == a.ID || from == d.ID || to == d.ID
	}
	a.Publish("", []byte("2"))
	c.Receive(d.ID, &frame.Frame{Positions: []frame.Position{{Origin: a.Self, First: 1, Next: 3}}})
	if l.Run(a.Heartbeat); c.Counts["source-switched"] != 1 {
		t.Fatal("c has not turned to d")
	}
	c.Receive(d.ID, &frame.Frame{Runs: []frame.Run{{Position: frame.Position{Origin: a.Self, First: 3, Next: 3}, Start: 3}}})
	l.Run(2 * a.Silence)
	for _, f := range slow {
		b.Receive(a.ID, f)
	}
	if l.Run(time.Second); !slices.Equal(c.Delivered, []string{":1", ":2"}) || c.Counts["source-switched"] != 2 {
		t.Errorf("c got %q, after %d changes of source", c.Delivered, c.Counts["source-switched"])
	}
}
