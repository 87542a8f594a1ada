// Package traffictest connects nodes of traffic's parts for their tests, on wires
// that take no time and that a test can reach into.
package traffictest

import (
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/protocol"
)

// Part is what runs on a Node: a whole engine, or some of its parts.
type Part interface {
	LinkUp(id protocol.ID)
	Receive(from protocol.ID, f *frame.Frame)
	Flush() (wake time.Duration, needed bool)
}

// Network is some nodes, and the frames on their way between them.
type Network struct {
	Time time.Duration
	// Fragments says that the links made from now on take fragments.
	Fragments bool
	// Tamper, if set, may change a frame on its way.
	Tamper func(from protocol.ID, f *frame.Frame)
	// Intercept, if set, may take a frame off the wire.
	Intercept func(from, to protocol.ID, f *frame.Frame) (taken bool)

	nodes   []*Node
	transit []func()
}

// Node is a Part's view of the Network. It records what the Part reports.
type Node struct {
	ID      protocol.ID
	Part    Part
	Started time.Duration
	// Delivered has "topic:data" for each message, and "gap" for each gap.
	Delivered []string
	Counts    map[string]int

	network *Network
}

// Append adds a node whose ID is its index, and links it to the one before.
func (w *Network) Append(start func(*Node) Part) {
	n := &Node{ID: protocol.ID(fmt.Sprint(len(w.nodes))), Counts: map[string]int{}, network: w}
	if n.Part = start(n); len(w.nodes) > 0 {
		Link(n, w.nodes[len(w.nodes)-1])
	}
	w.nodes = append(w.nodes, n)
}

// Link takes up a link at both ends.
func Link(a, b *Node) {
	a.Part.LinkUp(b.ID)
	b.Part.LinkUp(a.ID)
}

// Run lets time pass in steps of 10 ms. In each, every frame arrives.
func (w *Network) Run(d time.Duration) {
	for end := w.Time + d; w.Time < end; w.Time += 10 * time.Millisecond {
		for _, n := range w.nodes {
			n.Part.Flush()
		}
		for ; len(w.transit) > 0; w.transit = w.transit[1:] {
			w.transit[0]()
		}
	}
}

// Send passes a frame through the encoder and the decoder, and puts it on its way.
func (n *Node) Send(to protocol.ID, f *frame.Frame) {
	w := n.network
	w.transit = append(w.transit, func() {
		copied, err := frame.FromProto(f.Proto())
		if err != nil {
			panic(err)
		}
		if w.Tamper != nil {
			w.Tamper(n.ID, copied)
		}
		far := w.nodes[slices.IndexFunc(w.nodes, func(n *Node) bool { return n.ID == to })]
		if w.Intercept == nil || !w.Intercept(n.ID, to, copied) {
			far.Part.Receive(n.ID, copied)
			far.Part.Flush()
		}
	})
}

// TakesFragments answers as the Network says.
func (n *Node) TakesFragments(protocol.ID) bool { return n.network.Fragments }

// Now returns the time since the node's process started.
func (n *Node) Now() time.Duration { return n.network.Time - n.Started }

// Deliver records a message.
func (n *Node) Deliver(_ protocol.ID, topic string, data []byte, _ bool) {
	n.Delivered = append(n.Delivered, topic+":"+string(data))
}

// Gap records a gap.
func (n *Node) Gap(protocol.ID, uint64) { n.Delivered = append(n.Delivered, "gap") }

// Count records that a rule has fired.
func (n *Node) Count(rule string) { n.Counts[rule]++ }
