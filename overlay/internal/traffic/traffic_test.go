package traffic

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/healnode/healnode/protocol"
)

// The simulator tests traffic through repairs. These are the cases that need a
// hand inside a frame, or nodes that it cannot make.

type testSigner protocol.ID

func (s testSigner) Sign(text []byte) []byte {
	sum := sha256.Sum256(append([]byte(s), text...))
	return sum[:]
}

func (testSigner) Verify(id protocol.ID, text, signature []byte) bool {
	return bytes.Equal(testSigner(id).Sign(text), signature)
}

// A line is engines linked in a row, on wires that take no time.
type line struct {
	now     time.Duration
	nodes   []*testNode
	transit []func()
	// tamper, if set, may change a frame on its way.
	tamper func(from protocol.ID, f *Frame)
	// intercept, if set, may take a frame off the wire.
	intercept func(from, to *testNode, f *Frame) (taken bool)
}

type testNode struct {
	*Engine
	line      *line
	started   time.Duration
	delivered []string
	answers   []error
	counts    map[string]int
}

func newLine(names ...string) *line {
	l := new(line)
	for i, name := range names {
		n, id := &testNode{line: l, counts: map[string]int{}}, protocol.ID(fmt.Sprint(i))
		n.Engine = New(Config{
			ID: id, Name: name, Signer: testSigner(id), LogBytes: 4 * MaxMessage, LogTime: time.Minute,
			Heartbeat: 500 * time.Millisecond, Silence: 2 * time.Second,
		}, n)
		if l.nodes = append(l.nodes, n); i > 0 {
			n.LinkUp(l.nodes[i-1].ID)
			l.nodes[i-1].LinkUp(id)
		}
	}
	l.run(time.Second)
	return l
}

func (l *line) run(d time.Duration) {
	for end := l.now + d; l.now < end; l.now += 10 * time.Millisecond {
		for _, n := range l.nodes {
			n.Flush()
		}
		for ; len(l.transit) > 0; l.transit = l.transit[1:] {
			l.transit[0]()
		}
	}
}

func (n *testNode) Send(to protocol.ID, f *Frame) {
	n.line.transit = append(n.line.transit, func() {
		copied, err := FromProto(f.Proto())
		if err != nil {
			panic(err)
		}
		if n.line.tamper != nil {
			n.line.tamper(n.ID, copied)
		}
		far := n.line.nodes[slices.IndexFunc(n.line.nodes, func(n *testNode) bool { return n.ID == to })]
		if n.line.intercept == nil || !n.line.intercept(n, far, copied) {
			far.Receive(n.ID, copied)
			far.Flush()
		}
	})
}

func (n *testNode) Deliver(_ protocol.ID, topic string, data []byte, _ bool) {
	n.delivered = append(n.delivered, topic+":"+string(data))
}

func (n *testNode) Now() time.Duration                  { return n.line.now - n.started }
func (n *testNode) Gap(protocol.ID, uint64)             { n.delivered = append(n.delivered, "gap") }
func (n *testNode) Answer(_ uint64, _ []Hop, err error) { n.answers = append(n.answers, err) }
func (n *testNode) Traced([]Hop)                        {}
func (n *testNode) Mourns(string) bool                  { return false }
func (n *testNode) Repairing() bool                     { return false }
func (n *testNode) Count(rule string)                   { n.counts[rule]++ }

func TestAMemberCannotForgeAnothersMessage(t *testing.T) {
	for what, change := range map[string]func(topic *string, data *[]byte){
		"data":  func(_ *string, data *[]byte) { *data = []byte("pay 99") },
		"topic": func(topic *string, _ *[]byte) { *topic = "other" },
	} {
		l := newLine("a", "b", "c")
		l.tamper = func(from protocol.ID, f *Frame) {
			if from != "1" {
				return
			}
			for _, r := range f.runs {
				change(&r.entries[0].topic, &r.entries[0].data)
			}
			for _, p := range f.parcels {
				change(&p.text, &p.data)
			}
		}
		if err := l.nodes[0].Broadcast("bank", []byte("pay 10")); err != nil {
			t.Fatal(err)
		}
		l.nodes[0].Post(1, "c", "bank", []byte("pay 20"))
		l.run(20 * time.Second)
		if c := l.nodes[2]; len(c.delivered) > 0 || c.counts["forgery"] < 2 || !errors.Is(l.nodes[0].answers[0], ErrNoReceipt) {
			t.Errorf("%s changed: delivered %q, with %d forgeries seen and the answer %v", what, c.delivered, c.counts["forgery"], l.nodes[0].answers)
		}
	}
}

func TestOneSignatureVouchesForAWholeRun(t *testing.T) {
	for what, change := range map[string]func(*run){
		"nothing":            func(*run) {},
		"the first data":     func(r *run) { r.entries[0].data = []byte("9") },
		"an inner signature": func(r *run) { r.entries[1].signature = make([]byte, sha256.Size) },
		"the order":          func(r *run) { r.entries[0], r.entries[1] = r.entries[1], r.entries[0] },
		"the digest":         func(r *run) { r.previous[0]++ },
		"where data ends": func(r *run) {
			en := r.entries[0]
			en.data, en.signature = append(en.data, en.signature[0]), en.signature[1:]
		},
	} {
		l := newLine("a", "b")
		checks := 0
		l.nodes[1].Signer = countingSigner{testSigner("1"), &checks}
		l.tamper = func(_ protocol.ID, f *Frame) {
			for i := range f.runs {
				change(&f.runs[i])
			}
		}
		for _, text := range []string{"1", "2", "3"} {
			if err := l.nodes[0].Broadcast("", []byte(text)); err != nil {
				t.Fatal(err)
			}
		}
		l.run(time.Second)
		got := l.nodes[1].delivered
		if what == "nothing" && (len(got) != 3 || checks != 1) || what != "nothing" && (len(got) > 0 || checks == 0) {
			t.Errorf("%s changed: %q delivered after %d checks", what, got, checks)
		}
	}
}

type countingSigner struct {
	testSigner
	checks *int
}

func (s countingSigner) Verify(id protocol.ID, text, signature []byte) bool {
	*s.checks++
	return s.testSigner.Verify(id, text, signature)
}

func TestANameThatTwoNodesHaveIsAmbiguous(t *testing.T) {
	l := newLine("twin", "a", "b", "twin")
	l.nodes[1].Post(1, "twin", "t", []byte("x"))
	l.nodes[1].Post(2, "3", "t", nil)
	l.run(time.Second)
	answers := l.nodes[1].answers
	if len(answers) != 2 || !errors.Is(errors.Join(answers...), ErrAmbiguous) || !slices.Contains(answers, nil) {
		t.Errorf("answers %v, want one ambiguous and one delivered", answers)
	}
	if first, second := l.nodes[0].delivered, l.nodes[3].delivered; len(first) > 0 || !slices.Equal(second, []string{"t:"}) {
		t.Errorf("delivered %q and %q, want only the empty message sent by ID", first, second)
	}
}

func TestALostReceiptRepeatsNothing(t *testing.T) {
	l := newLine("a", "b")
	l.tamper = func(from protocol.ID, f *Frame) {
		if from == "1" && len(f.parcels) > 0 {
			f.parcels, l.tamper = nil, nil
		}
	}
	l.nodes[0].Post(1, "b", "t", []byte("x"))
	l.run(5 * time.Second)
	if answers, got := l.nodes[0].answers, l.nodes[1].delivered; !slices.Equal(answers, []error{nil}) || len(got) != 1 {
		t.Errorf("answers %v, delivered %q", answers, got)
	}
}

func TestStreamsAndLogStayWithinTheirLimits(t *testing.T) {
	l := newLine("a", "b")
	b := l.nodes[1]
	limit := maxQuiet + b.LogBytes/overhead + maxQuiet/16 + 1
	for boot := range uint64(2 * limit) {
		b.Receive("0", &Frame{positions: []position{{origin: origin{"x", boot}, first: 1, next: 1 + boot%2}}})
	}
	if len(b.streams) > limit {
		t.Errorf("%d streams, and the limit is %d", len(b.streams), limit)
	}
	for range 20 {
		if err := l.nodes[0].Broadcast("t", make([]byte, MaxMessage)); err != nil {
			t.Fatal(err)
		}
		l.run(time.Second)
	}
	if b.logged > b.LogBytes || len(b.delivered) != 20 {
		t.Errorf("%d bytes logged, %d delivered", b.logged, len(b.delivered))
	}
	if l.run(b.LogTime); b.logged > 0 {
		t.Errorf("%d bytes outlived the log's time", b.logged)
	}
}

func TestANodeThatOvertakesItsSourceTellsIt(t *testing.T) {
	l := newLine("a", "b")
	dead := origin{id: "dead"}
	runOf := func(number uint64) *Frame {
		en := &entry{opens: true, closes: true, data: []byte(fmt.Sprint(number))}
		en.signature = testSigner(dead.id).Sign(en.signedText(nil, dead, number, digest{}))
		return &Frame{runs: []run{{position{origin: dead, first: 1, next: number + 1}, number, digest{}, []agedEntry{{entry: en}}}}}
	}
	// a has the first entry from the origin and feeds b, and then b has the second.
	for i, n := range l.nodes {
		n.streamOf(dead)
		n.Receive(l.nodes[1-i].ID, runOf(uint64(i+1)))
		n.byOrigin[dead].flows[0].theirs.next = uint64(i + 1)
		l.run(time.Second)
	}
	if got := l.nodes[0].delivered; !slices.Equal(got, []string{":1", ":2"}) {
		t.Errorf("the source got %q", got)
	}
}
