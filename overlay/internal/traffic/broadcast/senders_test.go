package broadcast

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/traffictest"
)

// A crowd is a ring with chords, whose nodes remember only a few quiet senders.
type crowd struct {
	*line
	t    *testing.T
	rand *rand.Rand
	// owed are the messages that each node's present process must get.
	owed [][]string
	said int
}

const fewQuiet = 3

func newCrowd(t *testing.T, seed uint64, size int) *crowd {
	c := &crowd{line: newLine(make([]string, size)...), t: t, rand: rand.New(rand.NewPCG(seed, 0)), owed: make([][]string, size)}
	for _, n := range c.nodes {
		n.LogTime, n.keepQuiet = 10*n.Silence, fewQuiet
	}
	c.link(0, size-1)
	return c
}

func (c *crowd) link(i, j int) {
	if a, b := c.nodes[i], c.nodes[j]; a != b {
		a.LinkUp(b.ID)
		b.LinkUp(a.ID)
	}
}

func (c *crowd) say(i int) {
	c.said++
	topic, text := fmt.Sprint(c.nodes[i].Self), fmt.Sprintf("%06d", c.said)
	c.nodes[i].Publish(topic, []byte(text))
	for i := range c.owed {
		c.owed[i] = append(c.owed[i], topic+":"+text)
	}
}

// audit compares what a node got with what it is owed, sender by sender.
func (c *crowd) audit(i int) {
	bySender := func(messages []string) []string {
		sender := func(message string) string { return strings.Split(message, ":")[0] }
		return slices.SortedStableFunc(slices.Values(messages), func(a, b string) int { return strings.Compare(sender(a), sender(b)) })
	}
	if got, want := bySender(c.nodes[i].Delivered), bySender(c.owed[i]); !slices.Equal(got, want) {
		c.t.Fatalf("at %v, node %d has %d messages of %d:\n%q\n%q", c.Time, i, len(got), len(want), got, want)
	}
}

// settle runs until nobody is behind a neighbour. One whose source has forgotten it
// takes Silence to subscribe again.
func (c *crowd) settle() {
	end := c.Time + time.Duration(len(c.nodes))*c.nodes[0].Silence
	for calm := 0; calm < 3; calm++ {
		c.Run(c.nodes[0].Heartbeat)
		if slices.ContainsFunc(c.nodes, func(n *testNode) bool { return len(n.lagging) > 0 }) {
			calm = -1
		}
		if c.Time > end {
			c.t.Fatalf("at %v, some node is still behind", c.Time)
		}
	}
}

func (c *crowd) restart(i int) {
	n := c.nodes[i]
	c.settle()
	c.audit(i)
	for _, other := range c.nodes {
		other.LinkDown(n.ID)
	}
	n.Self.Boot++
	n.start(n.Config)
	n.Started, n.Delivered, c.owed[i] = c.Time, nil, nil
	n.keepQuiet = fewQuiet
	c.link(i, (i+1)%len(c.nodes))
	c.link(i, (i+len(c.nodes)-1)%len(c.nodes))
}

func TestNoMessageIsLostOrRepeatedWhileSendersAreForgotten(t *testing.T) {
	const size = 4 * fewQuiet
	for seed := range uint64(50) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			c := newCrowd(t, seed, size)
			for range 150 {
				switch i := c.rand.IntN(size); c.rand.IntN(8) {
				case 0:
					c.restart(i)
				case 1:
					c.link(i, c.rand.IntN(size))
				case 2:
					c.Run(time.Duration(c.rand.Int64N(int64(c.nodes[i].LogTime))))
				default:
					c.say(i)
				}
				c.Run(time.Duration(c.rand.IntN(30)) * 10 * time.Millisecond)
			}
			c.settle()
			for i := range c.nodes {
				c.audit(i)
			}
			if !slices.ContainsFunc(c.nodes, func(n *testNode) bool { return n.horizon > 0 }) {
				t.Error("no sender was forgotten")
			}
		})
	}
}

func TestMoreActiveSendersThanAFrameCanNameAllArrive(t *testing.T) {
	const active = 2*frame.MaxPositions + 1
	l := newLine("a", "b")
	a, b := l.nodes[0], l.nodes[1]
	for boot := range uint64(active) {
		o, en := frame.Origin{ID: "far", Boot: boot}, &frame.Entry{Opens: true, Closes: true}
		en.Signature = traffictest.Sign(o.ID, en.SignedText(nil, o, 1, frame.Digest{}))
		a.appendEntry(a.streamOf(o), en, frame.Digest{}, l.Time)
	}
	if l.Run(a.Silence); len(b.Delivered) != active || b.Counts["gap"] > 0 {
		t.Errorf("%d events for %d messages, of which %d are gaps", len(b.Delivered), active, b.Counts["gap"])
	}
}

func TestAMessageThatMayHaveBeenForgottenIsAGap(t *testing.T) {
	l := newLine("a", "b")
	a, b := l.nodes[0], l.nodes[1]
	b.horizon = l.Time + b.Silence
	for _, text := range []string{"doubtful", "new"} {
		a.Publish("", []byte(text))
		l.Run(a.Silence)
	}
	if !slices.Equal(b.Delivered, []string{"gap", ":new"}) {
		t.Errorf("got %q", b.Delivered)
	}
}

func TestNobodyWaitsForASenderThatWasAnnouncedAndThenForgotten(t *testing.T) {
	l := newLine("a", "b")
	a, b := l.nodes[0], l.nodes[1]
	b.Receive(a.ID, &frame.Frame{Positions: []frame.Position{{Origin: frame.Origin{ID: "gone"}, First: 1, Next: 2}}})
	if l.Run(time.Second); len(b.lagging) > 0 {
		t.Error("b still waits")
	}
}

func TestNewcomersDoNotKeepAMessageInTheLogsForEver(t *testing.T) {
	c := newCrowd(t, 1, 2)
	c.say(0)
	for logTime, turn := c.nodes[0].LogTime, 0; c.Time < 3*logTime; turn++ {
		c.restart(turn % 2)
		c.Run(logTime / 5)
	}
	for i, n := range c.nodes {
		if n.logged > 0 {
			t.Errorf("node %d still has %d bytes in its log", i, n.logged)
		}
	}
}

func TestAForgottenSenderIsNotLearntAgainWhileItIsQuiet(t *testing.T) {
	l := newLine("a", "b")
	a, b := l.nodes[0], l.nodes[1]
	l.Run(time.Minute)
	b.horizon = l.Time - 10*time.Second
	older, later := frame.Origin{ID: "older"}, frame.Origin{ID: "later"}
	b.Receive(a.ID, &frame.Frame{Positions: []frame.Position{
		{Origin: older, First: 2, Next: 2, DroppedAge: 11 * time.Second},
		{Origin: later, First: 2, Next: 2, DroppedAge: 9 * time.Second},
	}})
	if b.byOrigin[older] != nil || b.byOrigin[later] == nil {
		t.Errorf("b knows of %d senders, want only the later", len(b.streams))
	}
}
