package forgivingtree

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

func sampleBodies() []body {
	there := position{helperOf(parent), helper{realOf(stranger), helperOf(me), realOf(child)}}
	return []body{
		&standing{steady, parent, cost{1, 2}},
		&deed{},
		&deed{assignment{duty: owner, portion: portion{aboveSlot: me, aboveInner: child, left: me, right: stranger}}, ancestry{7, []protocol.Host{parent}}},
		&deed{assignment: assignment{heir, portion{aboveSlot: stranger, top: child}, there}},
		&deed{assignment: assignment{duty: executor, position: position{parent: realOf(me)}}},
		&rewire{parent, []swap{{true, false, awaitedFrom(child), realOf(child)}, {false, true, realOf(parent), helperOf(child)}}},
		&receipt{deed: true},
	}
}

func TestMessagesCrossTheWire(t *testing.T) {
	for _, b := range sampleBodies() {
		want := &message{treeID{epoch{3, 4}, parent}, 5, b}
		if got, err := decode(want.Marshal()); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s came back as %v, %v", want, got, err)
		}
	}
}

func TestDecodeRefuses(t *testing.T) {
	const over = protocol.MaxCounter + 1
	in := func(b body) *message { return &message{tree: firstTree, body: b} }
	sound := swap{from: realOf(parent), to: realOf(child)}
	for problem, m := range map[string]*message{
		"epoch":             {tree: treeID{epoch{number: over}, parent}, body: &receipt{}},
		"merges":            {tree: treeID{epoch{merges: over}, parent}, body: &receipt{}},
		"peer ID":           {body: &receipt{}},
		"slots":             {firstTree, protocol.MaxLinks + 1, &receipt{}},
		"stage":             in(&standing{stage: -1}),
		"hops":              in(&standing{cost: cost{hops: over}}),
		"healing links":     in(&standing{cost: cost{healing: over}}),
		"duty":              in(&deed{assignment: assignment{duty: executor + 1}}),
		"owner's portion":   in(&deed{assignment: assignment{duty: owner}}),
		"heir's portion":    in(&deed{assignment: assignment{duty: heir, portion: portion{top: me}}}),
		"kind of vertex":    in(&deed{assignment: assignment{position: position{parent: awaitedFrom(me)}}}),
		"depth":             in(&deed{ancestry: ancestry{depth: over}}),
		"ancestors: 33":     in(&deed{ancestry: ancestry{99, slices.Repeat([]protocol.Host{me}, healing.MaxAncestors+1)}}),
		"ancestors: 2":      in(&deed{ancestry: ancestry{1, []protocol.Host{me, me}}}),
		"swaps":             in(&rewire{me, slices.Repeat([]swap{sound}, maxSwaps+1)}),
		"swap lacks a vert": in(&rewire{me, []swap{{from: realOf(me)}}}),
	} {
		if _, err := decode(m.Marshal()); err == nil || !strings.Contains(err.Error(), problem) {
			t.Errorf("got %v, want an error about %q", err, problem)
		}
	}
	if _, err := decode(nil); err == nil || !strings.Contains(err.Error(), "no body") {
		t.Errorf("got %v for an empty message", err)
	}
}

// Whatever its neighbours say before they die, a healer must end up settled.
func FuzzHealer(f *testing.F) {
	for _, first := range sampleBodies() {
		for _, second := range sampleBodies() {
			f.Add((&message{tree: firstTree, body: first}).Marshal(), (&message{tree: firstTree, body: second}).Marshal(), false)
		}
	}
	f.Fuzz(func(t *testing.T, fromParent, fromChild []byte, childFirst bool) {
		b, senders := newBench(t), []protocol.Host{parent, child}
		for i, data := range [][]byte{fromParent, fromChild} {
			m, err := decode(data)
			if err != nil {
				continue
			}
			if again, err := decode(m.Marshal()); err != nil || !reflect.DeepEqual(again, m) {
				t.Fatalf("%s came back as %v, %v", m, again, err)
			}
			b.Receive(senders[i], m)
			b.wills[senders[i]] = &healing.Will{Estate: m}
			b.WillChanged(senders[i])
		}
		if childFirst {
			slices.Reverse(senders)
		}
		b.kill(senders[0])
		b.kill(senders[1])
		// The hosts that the messages made up turn out to be dead as well.
		for range 3 {
			b.wait(2 * patience)
			for _, host := range b.Links() {
				b.kill(host)
			}
		}
		if !b.Settled() || len(b.Links()) > 0 {
			t.Fatalf("settled %t with links %v, after %v", b.Settled(), b.Links(), b.rules)
		}
	})
}
