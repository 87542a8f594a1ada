package traffic

import (
	"slices"
	"testing"
	"time"

	"github.com/healnode/healnode/protocol"
)

func TestAQuietSenderCostsNothingOnALinkThatDoesNotCarryIt(t *testing.T) {
	l := newLine("a", "b", "c", "d")
	a, b, c, d := l.nodes[0], l.nodes[1], l.nodes[2], l.nodes[3]
	say := func(text string, wait time.Duration) {
		if err := a.Broadcast("", []byte(text)); err != nil {
			t.Fatal(err)
		}
		l.run(wait)
	}
	check := func(when string) {
		var flows []int
		for _, n := range l.nodes {
			flows = append(flows, len(n.byOrigin[a.self()].flows))
		}
		if !slices.Equal(flows, []int{1, 2, 2, 1}) {
			t.Errorf("%s: %v flows, want only those of the line", when, flows)
		}
	}
	link := func(x, y *testNode) {
		x.LinkUp(y.ID)
		y.LinkUp(x.ID)
		l.run(time.Second)
	}

	say("1", time.Second)
	link(a, c)
	l.run(a.LogTime)
	check("once the log is empty")
	link(b, d)
	check("after a new link")

	// The second message must be announced on the links that had no flow.
	l.intercept = func(from, to *testNode, _ *Frame) bool { return from == b && to == c }
	say("2", 5*time.Second)
	for _, n := range l.nodes {
		if !slices.Equal(n.delivered, []string{":1", ":2"}) {
			t.Errorf("%s got %q", n.Name, n.delivered)
		}
	}
}

func TestANewLinkHearsOfPastSendersAFewAtATime(t *testing.T) {
	const senders = 5*maxRecalled + 1
	l := newLine("a", "b")
	a, b := l.nodes[0], l.nodes[1]
	for boot := range uint64(senders) {
		s := a.streamOf(origin{"gone", boot})
		s.first, s.droppedAt = 2, l.now
	}
	most := 0
	l.tamper = func(_ protocol.ID, f *Frame) { most = max(most, len(f.positions)) }
	a.LinkUp(b.ID)
	b.LinkUp(a.ID)
	if wake, needed := a.Flush(); !needed || wake != l.now+a.Heartbeat/5 {
		t.Errorf("the rest are to be told at %v (%t), and it is %v", wake, needed, l.now)
	}
	l.run(2 * a.Silence)
	if b.counts["gap"] != senders || most > 2*maxRecalled {
		t.Errorf("%d gaps for %d senders, and a frame of %d positions", b.counts["gap"], senders, most)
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
				s := b.streamOf(origin{"gone", others})
				s.first, s.droppedAt = 2, l.now
			}
		}
		say := func(text string) {
			if err := a.Broadcast("", []byte(text)); err != nil {
				t.Fatal(err)
			}
			l.run(5 * a.Silence)
		}
		want := []string{":last"}
		if when == "before the message" {
			say("first")
			crowd(2 * maxQuiet)
			want = []string{":first", ":last"}
		} else {
			crowd(2 * maxQuiet)
			l.tamper = func(from protocol.ID, f *Frame) {
				if from == b.ID && len(f.subscriptions) > 0 {
					crowd(maxQuiet)
				}
			}
		}
		l.run(2 * a.Silence)
		if say("last"); !slices.Equal(b.delivered, want) {
			t.Errorf("crowded %s: got %q", when, b.delivered)
		}
	}
}
