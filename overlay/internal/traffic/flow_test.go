package traffic

import (
	"slices"
	"testing"
	"time"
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
