package label

import (
	"testing"

	"github.com/healnode/healnode/overlay/internal/parttest"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

type node struct {
	*parttest.Rig
	*Election
}

func newNode(t *testing.T) *node {
	n := new(node)
	n.Rig = parttest.New(t, func() { n.Tick() })
	n.Election = New(parttest.Host("m"), n.Clock, n)
	return n
}

func (n *node) Beat(l wire.Label) { n.Logf("%s%d", l.Leader, l.Beat) }
func (n *node) Deposed()          { n.Logf("deposed") }

func (n *node) hear(leader protocol.ID, beat uint64) {
	n.Heard(wire.Label{Leader: leader, Counter: wire.Counter{Incarnation: 1, Beat: beat}})
}

func TestALoneNodeBeatsAndAfterAWhileLeads(t *testing.T) {
	n := newNode(t)
	n.Pass(3 * parttest.Heartbeat)
	n.Expect("m1; m2; m3; m4")
	early := n.Leading()
	if n.Pass(parttest.Heartbeat); early || !n.Leading() {
		t.Errorf("leading was %t after three heartbeats, and %t after four", early, n.Leading())
	}
}

func TestOnlyALowerOrFresherLabelIsPassedOn(t *testing.T) {
	n := newNode(t)
	for _, c := range []struct {
		leader protocol.ID
		beat   uint64
		want   string
	}{{"z", 1, ""}, {"c", 5, "deposed; c5"}, {"c", 5, ""}, {"c", 6, "c6"}, {"d", 9, ""}, {"b", 1, "b1"}} {
		n.hear(c.leader, c.beat)
		n.Expect(c.want)
	}
}

func TestAnExpiredLabelCannotComeBackRound(t *testing.T) {
	n := newNode(t)
	n.hear("a", 7)
	n.Pass(parttest.Silence)
	n.Expect("deposed; a7; a7; a7; m1")
	n.hear("a", 7)
	n.Expect("")
	n.hear("a", 8)
	n.Expect("deposed; a8")
}
