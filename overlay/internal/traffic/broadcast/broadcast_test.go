package broadcast

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/link"
	"github.com/healnode/healnode/overlay/internal/traffic/timer"
	"github.com/healnode/healnode/overlay/internal/traffic/traffictest"
	"github.com/healnode/healnode/protocol"
)

// A line is nodes linked in a row that only broadcast.
type line struct {
	traffictest.Network
	nodes []*testNode
}

type testNode struct {
	*traffictest.Node
	*Broadcaster
	Name  string
	links *link.Set
}

func newLine(names ...string) *line {
	l := new(line)
	for _, name := range names {
		l.Append(func(env *traffictest.Node) traffictest.Part {
			n := &testNode{Node: env, Name: name}
			n.start(Config{
				Self: frame.Origin{ID: n.ID}, Signer: &traffictest.Signer{ID: n.ID}, LogBytes: 4 * frame.MaxMessage, LogTime: time.Minute,
				Heartbeat: 500 * time.Millisecond, Silence: 2 * time.Second, OnProgress: func(frame.Progress) {},
			})
			l.nodes = append(l.nodes, n)
			return n
		})
	}
	l.Run(time.Second)
	return l
}

func (n *testNode) start(cfg Config) {
	t := timer.New(n.Node)
	n.Broadcaster, n.links = New(cfg, n.Node, t), link.NewSet(link.Config{Heartbeat: cfg.Heartbeat, Silence: cfg.Silence, MaxWindow: cfg.LogBytes}, n.Node, t)
}

func (n *testNode) LinkUp(id protocol.ID) {
	n.LinkDown(id)
	n.Broadcaster.LinkUp(n.links.Add(id))
}

func (n *testNode) LinkDown(id protocol.ID) {
	if n.links.Remove(id) {
		n.Broadcaster.LinkDown(id)
	}
}

func (n *testNode) Receive(from protocol.ID, f *frame.Frame) {
	if l, ok := n.links.Get(from); ok {
		l.Receive(f)
		n.Broadcaster.Receive(l, f)
	}
}

func (n *testNode) Flush() (time.Duration, bool) {
	if n.timer.Fire() {
		n.Tick()
		n.links.Tick()
	}
	n.links.Flush(n)
	return n.timer.Wake()
}

func TestStreamsAndLogStayWithinTheirLimits(t *testing.T) {
	l := newLine("a", "b")
	b := l.nodes[1]
	limit := maxQuiet + b.LogBytes/frame.Overhead + maxQuiet/16 + 1
	for boot := range uint64(2 * limit) {
		b.Receive("0", &frame.Frame{Positions: []frame.Position{{Origin: frame.Origin{ID: "x", Boot: boot}, First: 1, Next: 1 + boot%2}}})
	}
	if len(b.streams) > limit {
		t.Errorf("%d streams, and the limit is %d", len(b.streams), limit)
	}
	for range 20 {
		l.nodes[0].Publish("t", make([]byte, frame.MaxMessage))
		l.Run(time.Second)
	}
	if b.logged > b.LogBytes || len(b.Delivered) != 20 {
		t.Errorf("%d bytes logged, %d delivered", b.logged, len(b.Delivered))
	}
	if l.Run(b.LogTime); b.logged > 0 {
		t.Errorf("%d bytes outlived the log's time", b.logged)
	}
}

func TestANodeThatOvertakesItsSourceTellsIt(t *testing.T) {
	l := newLine("a", "b")
	dead := frame.Origin{ID: "dead"}
	runOf := func(number uint64) *frame.Frame {
		en := &frame.Entry{Opens: true, Closes: true, Data: []byte(fmt.Sprint(number))}
		en.Signature = traffictest.Sign(dead.ID, en.SignedText(nil, dead, number, frame.Digest{}))
		at := frame.Position{Origin: dead, First: 1, Next: number + 1}
		return &frame.Frame{Runs: []frame.Run{{Position: at, Start: number, Entries: []frame.AgedEntry{{Entry: en}}}}}
	}
	// a has the first entry from the origin and feeds b, and then b has the second.
	for i, n := range l.nodes {
		n.streamOf(dead)
		n.Receive(l.nodes[1-i].ID, runOf(uint64(i+1)))
		n.byOrigin[dead].flows[0].theirs.Next = uint64(i + 1)
		l.Run(time.Second)
	}
	if got := l.nodes[0].Delivered; !slices.Equal(got, []string{":1", ":2"}) {
		t.Errorf("the source got %q", got)
	}
}
