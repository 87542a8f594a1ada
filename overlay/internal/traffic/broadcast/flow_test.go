package broadcast

import (
	"slices"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/protocol"
)

func TestAQuietSenderCostsNothingOnALinkThatDoesNotCarryIt(t *testing.T) {
	l := newLine("a", "b", "c", "d")
	a, b, c, d := l.nodes[0], l.nodes[1], l.nodes[2], l.nodes[3]
	say := func(text string, wait time.Duration) {
		a.Publish("", []byte(text))
		l.Run(wait)
	}
	check := func(when string) {
		var flows []int
		for _, n := range l.nodes {
			flows = append(flows, len(n.byOrigin[a.Self].flows))
		}
		if !slices.Equal(flows, []int{1, 2, 2, 1}) {
			t.Errorf("%s: %v flows, want only those of the line", when, flows)
		}
	}
	connect := func(x, y *testNode) {
		x.LinkUp(y.ID)
		y.LinkUp(x.ID)
		l.Run(time.Second)
	}

	say("1", time.Second)
	connect(a, c)
	l.Run(a.LogTime)
	check("once the log is empty")
	connect(b, d)
	check("after a new link")

	// The second message must be announced on the links that had no flow.
	l.Intercept = func(from, to protocol.ID, _ *frame.Frame) bool { return from == b.ID && to == c.ID }
	say("2", 5*time.Second)
	for _, n := range l.nodes {
		if !slices.Equal(n.Delivered, []string{":1", ":2"}) {
			t.Errorf("%s got %q", n.Name, n.Delivered)
		}
	}
}

func TestANewLinkHearsOfPastSendersAFewAtATime(t *testing.T) {
	const senders = 5*maxRecalled + 1
	l := newLine("a", "b")
	a, b := l.nodes[0], l.nodes[1]
	for boot := range uint64(senders) {
		s := a.streamOf(frame.Origin{ID: "gone", Boot: boot})
		s.first, s.droppedAt = 2, l.Time
	}
	most := 0
	l.Tamper = func(_ protocol.ID, f *frame.Frame) { most = max(most, len(f.Positions)) }
	a.LinkUp(b.ID)
	b.LinkUp(a.ID)
	if wake, needed := a.Flush(); !needed || wake != l.Time+a.Heartbeat/5 {
		t.Errorf("the rest are to be told at %v (%t), and it is %v", wake, needed, l.Time)
	}
	l.Run(2 * a.Silence)
	if b.Counts["gap"] != senders || most > 2*maxRecalled {
		t.Errorf("%d gaps for %d senders, and a frame of %d positions", b.Counts["gap"], senders, most)
	}
}

func TestAFullTableOfSendersLosesNoMessage(t *testing.T) {
	for _, when := range []string{"before the message", "as it is announced"} {
		l := newLine("a", "b")
		a, b := l.nodes[0], l.nodes[1]
		others := uint64(0)
		crowd := func(count int) {
			for range count {
				others++
				s := b.streamOf(frame.Origin{ID: "gone", Boot: others})
				s.first, s.droppedAt = 2, l.Time
			}
		}
		say := func(text string) {
			a.Publish("", []byte(text))
			l.Run(5 * a.Silence)
		}
		want := []string{":last"}
		if when == "before the message" {
			say("first")
			crowd(2 * maxQuiet)
			want = []string{":first", ":last"}
		} else {
			crowd(2 * maxQuiet)
			l.Tamper = func(from protocol.ID, f *frame.Frame) {
				if from == b.ID && len(f.Subscriptions) > 0 {
					crowd(maxQuiet)
				}
			}
		}
		l.Run(2 * a.Silence)
		if say("last"); !slices.Equal(b.Delivered, want) {
			t.Errorf("crowded %s: got %q", when, b.Delivered)
		}
	}
}
