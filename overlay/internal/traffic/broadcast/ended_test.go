package broadcast

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/traffictest"
	"github.com/healnode/healnode/protocol"
)

// hear gives n the next message of a process of a node that is no neighbour.
func (n *testNode) hear(boot uint64) {
	s := n.streamOf(frame.Origin{ID: "far", Boot: boot})
	en := &frame.Entry{Opens: true, Closes: true, Topic: fmt.Sprint(boot), Data: fmt.Append(nil, s.next())}
	en.Signature = traffictest.Sign("far", en.SignedText(nil, s.origin, s.next(), frame.Digest{}))
	n.appendEntry(s, en, frame.Digest{}, n.Now())
}

// outlive has the first node hear one message from each of some processes in turn,
// and runs until all have left the logs.
func (l *line) outlive(processes int) {
	for boot := range uint64(processes) {
		l.nodes[0].hear(boot)
		l.Run(10 * time.Millisecond)
	}
	l.Run(l.nodes[0].LogTime + time.Second)
}

func TestOnlyANodesLastProcessKeepsItsStream(t *testing.T) {
	l := newLine("a", "b")
	l.outlive(5)
	a, b := l.nodes[0], l.nodes[1]
	a.sweep()
	b.sweep()
	a.LinkUp(b.ID)
	b.LinkUp(a.ID)
	l.Run(time.Second)
	for _, n := range l.nodes {
		if len(n.ended) != 4 || len(n.streams) != 1 || n.streams[0].origin.Boot != 4 {
			t.Errorf("%s has %d endings and %d streams", n.Name, len(n.ended), len(n.streams))
		}
	}
}

func TestAnOutageGetsAGapForEveryProcessThatItMissed(t *testing.T) {
	const processes = 3*maxRecalled + 1
	l := newLine("a", "b")
	a, b := l.nodes[0], l.nodes[1]
	a.LinkDown(b.ID)
	b.LinkDown(a.ID)
	l.outlive(processes)
	a.sweep()

	most := 0
	l.Tamper = func(_ protocol.ID, f *frame.Frame) { most = max(most, len(f.Positions)) }
	a.LinkUp(b.ID)
	b.LinkUp(a.ID)
	l.Run(10 * time.Millisecond)
	if len(a.ended) != processes-1 || len(b.streams) == processes {
		t.Fatalf("a has %d endings, and b has already heard of %d processes", len(a.ended), len(b.streams))
	}
	a.revive(a.ended[len(a.ended)-1].origin) // while the greeting has yet to reach it
	if l.Run(3 * a.Silence); b.Counts["gap"] != processes || most > 2*maxRecalled {
		t.Errorf("%d gaps for %d processes, and a frame of %d positions", b.Counts["gap"], processes, most)
	}
}

// Nodes sweep at different times, so one may still count on another's subscription.
func TestAReplacedProcessThatSpeaksAgainIsHeardOnce(t *testing.T) {
	for _, sweepers := range [][]int{{1}, {2}, {1, 2}} {
		l := newLine("a", "b", "c")
		l.outlive(2)
		for _, i := range sweepers {
			if l.nodes[i].sweep(); len(l.nodes[i].ended) != 1 {
				t.Fatalf("node %d has the endings %v", i, l.nodes[i].ended)
			}
		}
		l.nodes[0].hear(0)
		l.Run(3 * l.nodes[0].Silence)
		for _, n := range l.nodes {
			if !slices.Equal(n.Delivered, []string{"0:1", "1:1", "0:2"}) {
				t.Errorf("with endings at %v, %s got %q", sweepers, n.Name, n.Delivered)
			}
		}
	}
}

func TestTheOldestEndingsAreForgottenForGood(t *testing.T) {
	l := newLine("a", "b")
	a, b := l.nodes[0], l.nodes[1]
	b.keepQuiet = fewQuiet
	l.outlive(10)
	a.sweep()
	b.sweep()
	a.LinkUp(b.ID)
	b.LinkUp(a.ID)
	l.Run(3 * a.Silence)
	var boots []uint64
	for _, en := range b.ended {
		boots = append(boots, en.origin.Boot)
	}
	if !slices.Equal(boots, []uint64{6, 7, 8}) || len(b.streams) != 1 || len(b.Delivered) != 10 {
		t.Errorf("b has the endings %v and %d streams, and got %q", boots, len(b.streams), b.Delivered)
	}
}

func TestWhatAnEndedProcessSaidDuringAnOutageIsAGap(t *testing.T) {
	l := newLine("a", "b", "c")
	a, b, c := l.nodes[0], l.nodes[1], l.nodes[2]
	l.outlive(2)
	b.sweep()
	c.sweep()
	a.LinkDown(b.ID)
	b.LinkDown(a.ID)
	l.outlive(2)
	b.horizon = l.Time // it has forgotten others since, but not these

	a.LinkUp(b.ID)
	b.LinkUp(a.ID)
	l.Run(a.Heartbeat)
	// Sweeps come between b's gaps and its telling c.
	toC := b.neighbor(c.ID)
	toC.nextNews = l.Time + 2*b.Silence
	for range 40 {
		l.Run(b.Heartbeat)
		b.sweep()
	}
	for _, n := range l.nodes[1:] {
		if !slices.Equal(n.Delivered, []string{"0:1", "1:1", "gap", "gap"}) {
			t.Errorf("%s got %q", n.Name, n.Delivered)
		}
	}
}

func TestALateCopyFromAnEndedProcessChangesNothing(t *testing.T) {
	l := newLine("a", "b")
	a, b := l.nodes[0], l.nodes[1]
	var copies []frame.Run
	l.Tamper = func(_ protocol.ID, f *frame.Frame) { copies = append(copies, f.Runs...) }
	l.outlive(2)
	b.sweep()
	b.Receive(a.ID, &frame.Frame{Runs: copies})
	if l.Run(3 * a.Silence); len(copies) != 2 || !slices.Equal(b.Delivered, []string{"0:1", "1:1"}) {
		t.Errorf("after %d copies, b has got %q", len(copies), b.Delivered)
	}
}
