package obituary

import (
	"testing"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/parttest"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// A node is the fifth incarnation of "m", and has two links.
type node struct {
	*parttest.Rig
	holdsDead bool
}

func (n node) IsDead(protocol.Host) bool { return n.holdsDead }
func (node) Latest(protocol.ID) uint64   { return 9 }
func (node) LiveLinks() int              { return 2 }

func newNotifier(n node) *Notifier { return New(protocol.NewHost("m", 5, nil), n) }

func TestWhoYields(t *testing.T) {
	for _, c := range []struct {
		name      string
		sender    protocol.ID
		notice    wire.Obituary
		holdsDead bool
		want      bool
	}{
		{"a live sender", "a", wire.Obituary{Incarnation: 5}, false, true},
		{"an earlier incarnation's notice", "a", wire.Obituary{Incarnation: 4}, false, false},
		{"an absurd incarnation", "a", wire.Obituary{Incarnation: 6 + maxLeap}, false, false},
		{"a dead sender with more links", "z", wire.Obituary{Incarnation: 5, Links: 3}, true, true},
		{"a dead sender with fewer", "a", wire.Obituary{Incarnation: 5, Links: 1}, true, false},
		{"a tie with a lower ID", "a", wire.Obituary{Incarnation: 5, Links: 2}, true, true},
		{"a tie with a higher ID", "z", wire.Obituary{Incarnation: 5, Links: 2}, true, false},
	} {
		if got := newNotifier(node{parttest.New(t, nil), c.holdsDead}).MustYield(parttest.Host(c.sender), &c.notice); got != c.want {
			t.Errorf("%s: yields is %t", c.name, got)
		}
	}
}

func TestADeadHostIsDialledOnceAtATimeAndToldItsLatestIncarnation(t *testing.T) {
	n := node{Rig: parttest.New(t, nil)}
	notifier, dead := newNotifier(n), parttest.Host("d")
	notifier.Notify(dead)
	notifier.Notify(dead)
	n.Expect("reach d")
	n.Answer("d", dial.Result{})
	notifier.Notify(dead)
	n.Expect("reach d")
	if notice := *notifier.For(dead); notice != (wire.Obituary{Incarnation: 9, Links: 2}) {
		t.Errorf("the notice is %+v", notice)
	}
}
