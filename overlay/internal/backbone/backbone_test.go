package backbone

import (
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/parttest"
	"github.com/healnode/healnode/protocol"
)

type node struct {
	*parttest.Rig
	*Keeper
	repairing, allAlive bool
	ended               time.Duration
}

func newNode(t *testing.T) *node {
	n := new(node)
	n.Rig = parttest.New(t, func() { n.Tick() })
	n.Keeper = New(n.Clock, n)
	return n
}

func (n *node) Repair() (bool, time.Duration) { return n.repairing, n.ended }
func (n *node) Exposed() bool                 { return true }
func (n *node) FirstHop() (protocol.ID, bool) { return "a", n.allAlive }
func (n *node) Promote(id protocol.ID)        { n.Logf("promote %s", id) }

func TestARetiredEdgeIsReplacedOnceTheRepairShowsInTheList(t *testing.T) {
	n := newNode(t)
	n.repairing = true
	n.EdgeRetired()
	n.Pass(time.Minute)
	n.repairing, n.ended = false, n.Clock.Now()
	n.Pass(parttest.Heartbeat - 1)
	n.Expect("")
	n.Pass(time.Minute)
	n.Expect("promote a")
}

func TestOtherNodesActOnlyWhileAllAreAlive(t *testing.T) {
	n := newNode(t)
	n.Pass(time.Minute)
	n.Expect("")
	n.allAlive = true
	n.Pass(parttest.Silence)
	n.Expect("promote a")
}
