package traffic

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/healnode/healnode/protocol"
)

// hold has the frames from n to the next node wait, joined where they can be, until release.
func hold(l *line, n *testNode) (release func() (frames int)) {
	var held []*Frame
	far := l.nodes[slices.Index(l.nodes, n)+1]
	l.Intercept = func(from, to protocol.ID, f *Frame) bool {
		if from != n.ID || to != far.ID {
			return false
		}
		if last := len(held) - 1; last >= 0 {
			if joined, ok := Join(held[last], f); ok {
				held[last] = joined
				return true
			}
		}
		held = append(held, f)
		return true
	}
	return func() int {
		frames := held
		held = nil
		for _, f := range frames {
			far.Receive(n.ID, f)
			far.Flush()
		}
		return len(frames)
	}
}

func TestJoinedFramesTakeOneSignatureCheck(t *testing.T) {
	l := newLine("a", "b")
	a, b := l.nodes[0], l.nodes[1]
	say := func(text string) {
		if err := a.Broadcast("t", []byte(text)); err != nil {
			t.Fatal(err)
		}
		l.Run(10 * time.Millisecond)
	}
	say("subscribe")
	l.Run(time.Second)

	release := hold(l, a)
	b.signer.Checks = 0
	for i := range 10 {
		say(fmt.Sprint(i))
	}
	if frames := release(); frames != 1 || b.signer.Checks != 1 || !slices.Equal(a.Delivered, b.Delivered) {
		t.Errorf("%d frames and %d checks delivered %q", frames, b.signer.Checks, b.Delivered)
	}
}

func TestJoiningLosesAndReordersNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l := newLine("a", "b", "c", "d")
		release, sent, posts := hold(l, l.nodes[1]), map[string][]string{}, 0
		t.Repeat(map[string]func(*rapid.T){
			"broadcast": func(t *rapid.T) {
				n := rapid.SampledFrom(l.nodes).Draw(t, "origin")
				text := fmt.Sprint(len(sent[n.Name]))
				if n.Broadcast(n.Name, []byte(text)) == nil {
					sent[n.Name] = append(sent[n.Name], n.Name+":"+text)
				}
			},
			"send":    func(*rapid.T) { posts++; l.nodes[0].Post(uint64(posts), "d", "direct", nil) },
			"pass":    func(t *rapid.T) { l.Run(time.Duration(rapid.IntRange(10, 150).Draw(t, "ms")) * time.Millisecond) },
			"relink":  func(*rapid.T) { l.nodes[1].LinkUp(l.nodes[2].ID) },
			"release": func(*rapid.T) { release() },
		})
		for range 100 {
			release()
			l.Run(50 * time.Millisecond)
		}
		for _, n := range l.nodes {
			for origin, want := range sent {
				got := slices.DeleteFunc(slices.Clone(n.Delivered), func(text string) bool { return text[:2] != origin+":" })
				if !slices.Equal(got, want) {
					t.Fatalf("%s got %q of %q", n.Name, got, want)
				}
			}
		}
		if answered := len(l.nodes[0].answers); answered != posts {
			t.Fatalf("%d of %d sends were answered", answered, posts)
		}
	})
}
