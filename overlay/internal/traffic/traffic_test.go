package traffic

import (
	"crypto/sha256"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/traffictest"
	"github.com/healnode/healnode/protocol"
)

// The simulator tests traffic through repairs. These are the cases that need a
// hand inside a frame, or nodes that it cannot make.

// A line is engines linked in a row.
type line struct {
	traffictest.Network
	nodes []*testNode
}

type testNode struct {
	*traffictest.Node
	*Engine
	Name    string
	signer  *traffictest.Signer
	answers []error
	// internal are the internal messages that it got, and route answers Route.
	internal [][]byte
	route    func(query string) Route
}

func newLine(names ...string) *line {
	l := new(line)
	for _, name := range names {
		l.Append(func(env *traffictest.Node) traffictest.Part {
			n := &testNode{Node: env, Name: name, signer: &traffictest.Signer{ID: env.ID}}
			n.route = func(string) Route { return Route{} }
			n.Engine = New(Config{
				ID: n.ID, Name: name, Signer: n.signer, LogBytes: 4 * MaxMessage, LogTime: time.Minute,
				Heartbeat: 500 * time.Millisecond, Silence: 2 * time.Second,
			}, n)
			l.nodes = append(l.nodes, n)
			return n.Engine
		})
	}
	l.Run(time.Second)
	return l
}

func (n *testNode) Answer(_ uint64, _ []Hop, err error)        { n.answers = append(n.answers, err) }
func (n *testNode) DeliverInternal(_ protocol.ID, data []byte) { n.internal = append(n.internal, data) }
func (n *testNode) Route(query string) Route                   { return n.route(query) }
func (n *testNode) Traced([]Hop)                               {}
func (n *testNode) Mourns(string) bool                         { return false }
func (n *testNode) Repairing() bool                            { return false }

func TestAMemberCannotForgeAnothersMessage(t *testing.T) {
	for what, change := range map[string]func(topic *string, data *[]byte){
		"data":  func(_ *string, data *[]byte) { *data = []byte("pay 99") },
		"topic": func(topic *string, _ *[]byte) { *topic = "other" },
	} {
		l := newLine("a", "b", "c")
		l.Tamper = func(from protocol.ID, f *Frame) {
			if from != "1" {
				return
			}
			for _, r := range f.Runs {
				change(&r.Entries[0].Topic, &r.Entries[0].Data)
			}
			for _, p := range f.Parcels {
				change(&p.Text, &p.Data)
			}
		}
		if err := l.nodes[0].Broadcast("bank", []byte("pay 10")); err != nil {
			t.Fatal(err)
		}
		l.nodes[0].Post(1, "c", "bank", []byte("pay 20"))
		l.Run(20 * time.Second)
		if c := l.nodes[2]; len(c.Delivered) > 0 || c.Counts["forgery"] < 2 || !errors.Is(l.nodes[0].answers[0], ErrNoReceipt) {
			t.Errorf("%s changed: delivered %q, with %d forgeries seen and the answer %v", what, c.Delivered, c.Counts["forgery"], l.nodes[0].answers)
		}
	}
}

func TestOneSignatureVouchesForAWholeRun(t *testing.T) {
	for what, change := range map[string]func(*frame.Run){
		"nothing":            func(*frame.Run) {},
		"the first data":     func(r *frame.Run) { r.Entries[0].Data = []byte("9") },
		"an inner signature": func(r *frame.Run) { r.Entries[1].Signature = make([]byte, sha256.Size) },
		"the order":          func(r *frame.Run) { r.Entries[0], r.Entries[1] = r.Entries[1], r.Entries[0] },
		"the digest":         func(r *frame.Run) { r.Previous[0]++ },
		"where data ends": func(r *frame.Run) {
			en := r.Entries[0]
			en.Data, en.Signature = append(en.Data, en.Signature[0]), en.Signature[1:]
		},
	} {
		l := newLine("a", "b")
		l.Tamper = func(_ protocol.ID, f *Frame) {
			for i := range f.Runs {
				change(&f.Runs[i])
			}
		}
		for _, text := range []string{"1", "2", "3"} {
			if err := l.nodes[0].Broadcast("", []byte(text)); err != nil {
				t.Fatal(err)
			}
		}
		l.Run(time.Second)
		got, checks := l.nodes[1].Delivered, l.nodes[1].signer.Checks
		if what == "nothing" && (len(got) != 3 || checks != 1) || what != "nothing" && (len(got) > 0 || checks == 0) {
			t.Errorf("%s changed: %q delivered after %d checks", what, got, checks)
		}
	}
}

func TestANameThatTwoNodesHaveIsAmbiguous(t *testing.T) {
	l := newLine("twin", "a", "b", "twin")
	l.nodes[1].Post(1, "twin", "t", []byte("x"))
	l.nodes[1].Post(2, "3", "t", nil)
	l.Run(time.Second)
	answers := l.nodes[1].answers
	if len(answers) != 2 || !errors.Is(errors.Join(answers...), ErrAmbiguous) || !slices.Contains(answers, nil) {
		t.Errorf("answers %v, want one ambiguous and one delivered", answers)
	}
	if first, second := l.nodes[0].Delivered, l.nodes[3].Delivered; len(first) > 0 || !slices.Equal(second, []string{"t:"}) {
		t.Errorf("delivered %q and %q, want only the empty message sent by ID", first, second)
	}
}

func TestALostReceiptRepeatsNothing(t *testing.T) {
	l := newLine("a", "b")
	l.Tamper = func(from protocol.ID, f *Frame) {
		if from == "1" && len(f.Parcels) > 0 {
			f.Parcels, l.Tamper = nil, nil
		}
	}
	l.nodes[0].Post(1, "b", "t", []byte("x"))
	l.Run(5 * time.Second)
	if answers, got := l.nodes[0].answers, l.nodes[1].Delivered; !slices.Equal(answers, []error{nil}) || len(got) != 1 {
		t.Errorf("answers %v, delivered %q", answers, got)
	}
}
