package repair

import (
	"testing"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/parttest"
	"github.com/healnode/healnode/protocol"
)

type note string

func (n note) Marshal() []byte { return []byte(n) }
func (n note) String() string  { return string(n) }

// A healer writes to "dead" at each tick, and when that fails, to "live".
type healer struct {
	healing.Healer
	env healing.Env
}

func (h healer) Tick()                { h.env.Send(parttest.Host("dead"), note("first")) }
func (healer) Settled() bool          { return false }
func (healer) Links() []protocol.Host { return []protocol.Host{parttest.Host("live")} }

func (h healer) Unreachable(protocol.Host) {
	h.env.Send(parttest.Host("live"), note("second"))
	h.env.Changed()
}

type node struct {
	Env
	rig *parttest.Rig
}

func (n node) ClaimHealing(hosts []protocol.Host) { n.rig.Logf("claim %s", hosts) }
func (n node) Repairing(on bool)                  { n.rig.Logf("repairing %t", on) }
func (node) MarkWillStale()                       {}
func (node) MarkWillAwaited()                     {}

func (n node) SendRepair(to protocol.Host, m healing.Message) bool {
	n.rig.Logf("%s to %s", m, to.ID())
	return to.ID() == "live"
}

func TestRequestsWaitUntilTheHealerHasReturned(t *testing.T) {
	rig := parttest.New(t, nil)
	p := healing.Protocol{New: func(env healing.Env, _ healing.Settings) healing.Healer { return healer{env: env} }}
	r := New(parttest.Host("me"), p, 8, rig.Clock, node{rig: rig})
	r.Healer().Tick()
	rig.Expect("")
	r.Serve()
	rig.Expect("repairing true; first to dead; claim [live#1]; second to live")
}
