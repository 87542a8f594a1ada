package forgivingtree

import (
	"fmt"
	"math/bits"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/healnode/healnode/protocol"
)

func host(number int) protocol.Host {
	return protocol.NewHost(protocol.ID(fmt.Sprintf("n%03d", number)), 1, []string{"/dns/n"})
}

func (w *will) height() int {
	if w == nil || w.isSlot() {
		return 0
	}
	return 1 + max(w.left.height(), w.right.height())
}

func TestPortionsOfAWillWithFiveSlots(t *testing.T) {
	// The will is (((a b) c) (d e)).
	a, b, c, d, e := host(1), host(2), host(3), host(4), host(5)
	want := []share{
		{a, portion{aboveSlot: a, aboveInner: b, left: a, right: b}},
		{b, portion{aboveSlot: a, aboveInner: c, left: a, right: c}},
		{c, portion{aboveSlot: b, left: b, right: d}},
		{d, portion{aboveSlot: d, aboveInner: c, left: d, right: e}},
		{e, portion{aboveSlot: d, top: c}},
	}
	if got := newWill([]protocol.Host{a, b, c, d, e}).shares(); !slices.Equal(got, want) {
		t.Errorf("got %v\nwant %v", got, want)
	}
}

func TestAPatchChangesFewPortionsAndKeepsTheWillShallow(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var owners []protocol.Host
		for i := range rapid.IntRange(0, 70).Draw(t, "slots") {
			owners = append(owners, host(i))
		}
		w, widest := newWill(owners), len(owners)
		for step := range 100 {
			before, newcomer := w.shares(), host(100+step)
			switch change := rapid.IntRange(0, 2).Draw(t, "change"); {
			case change == 0 || w == nil:
				w = w.with(newcomer)
			case change == 1:
				w = w.without(rapid.SampledFrom(before).Draw(t, "removed").owner)
			default:
				w.slotOf(rapid.SampledFrom(before).Draw(t, "renamed").owner).owner = newcomer
			}

			after := w.shares()
			widest = max(widest, len(after))
			if bound := bits.Len(uint(max(widest, 1) - 1)); w.height() > bound {
				t.Fatalf("the will is %d high, with at most %d slots", w.height(), widest)
			}
			if changed := slices.DeleteFunc(after, func(s share) bool { return slices.Contains(before, s) }); len(changed) > 6 {
				t.Fatalf("%d portions changed, want at most 6", len(changed))
			}
		}
	})
}
