// Package partition joins the pieces of an overlay that no will can mend, as when a
// node returns to find all its neighbours dead.
//
// Each piece has a leader (package label). A leader looks for others at a rendezvous
// in the DHT (search.go). Those that have met arrange themselves in a binary heap
// (heap.go), and each holds one bridge, to its parent (bridges.go). Labels do not cross
// a bridge, so it stands only for as long as the overlay would be split without it.
// Leaders that cannot reach each other bridge to a gateway instead (crossing.go).
//
// A healer that looks for others of its kind uses the same search.
package partition

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/inquiry"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// maxFound bounds the hosts that one search leads a node to ask, and the other
// leaders that it keeps track of. Further ones are left for a later search.
const maxFound = 256

// Config is what a Mender is told at its start.
type Config struct {
	Self protocol.Host
	// Entries are the --join addresses, where a leader also looks.
	Entries []dial.Target
	// ForgetAfter is how long a bridge stands before it becomes a base edge.
	ForgetAfter time.Duration
}

// Env is what a Mender sees of its node.
type Env interface {
	inquiry.Asker
	// Leading reports that this node is the leader of its piece, and has been for a while.
	Leading() bool
	// Search is answered by Mender.Found. Searching reports that an answer is owed,
	// perhaps to an earlier incarnation.
	Search()
	Searching() bool
	// Met introduces the healer to another that seeks.
	Met(protocol.Host)

	// Admit makes host a peer. It fails if host is dead, and then tells it so, or if
	// there is no room.
	Admit(protocol.Host) bool
	// HasRoomFor reports whether a peer can be a link.
	HasRoomFor(protocol.Host) bool
	// ClaimBridge makes or withdraws the claim to a link, unless host is dead.
	ClaimBridge(host protocol.Host, on bool)
	// LinkTo reports whether the link to host is neither dead nor broken, and whether
	// it is a base edge.
	LinkTo(protocol.Host) (works, base bool)
	// LacksRelay reports a broken link for which a relay has been looked for, in vain.
	LacksRelay(protocol.Host) bool
	// Gateways returns the other members that are known to join sites, in a new slice.
	Gateways() []dial.Target
	OfferEdge(protocol.Host)
	Count(rule string)
}

// Mender is one incarnation's part in joining pieces.
type Mender struct {
	heap     heap
	search   search
	bridges  bridges
	crossing crossing
}

// New returns a Mender that knows of no other leader.
func New(cfg Config, c *clock.Clock, env Env) *Mender {
	m := new(Mender)
	m.heap = heap{self: cfg.Self, clock: c, env: env, bridges: &m.bridges, onFollower: m.search.hasten}
	m.search = search{self: cfg.Self.ID(), entries: cfg.Entries, clock: c, env: env, heap: &m.heap}
	m.bridges = bridges{forgetAfter: cfg.ForgetAfter, clock: c, env: env, onFall: m.heap.hasten}
	m.crossing = crossing{self: cfg.Self, clock: c, env: env, heap: &m.heap, bridges: &m.bridges}
	return m
}

// Tick runs the timers.
func (m *Mender) Tick() {
	m.heap.tick()
	m.search.tick()
	m.bridges.tick()
	m.crossing.tick()
}

// Describe fills in this package's part of a report to the given node.
func (m *Mender) Describe(r *wire.Report, to protocol.ID) {
	r.Seeking = m.search.healerSeeks
	r.Root, r.Parent = m.heap.position(to)
}

// Reported takes what a host has said of its own position.
func (m *Mender) Reported(from protocol.Host, r *wire.Report) { m.heap.note(from, r) }

// Heartbeat takes the leader that a linked peer names. witness is who carries the
// link if it is broken, and otherwise zero.
func (m *Mender) Heartbeat(from protocol.Host, leader protocol.ID, witness protocol.Host) {
	m.bridges.heartbeat(from, leader, witness)
}

// Buried forgets a dead node.
func (m *Mender) Buried(id protocol.ID) { m.heap.forget(id) }

// StepDown ends this node's time as a leader. It returns the root that it followed,
// which should be told, or zero.
func (m *Mender) StepDown() (root protocol.Host) {
	root = m.heap.root
	m.heap.setRoot(protocol.Host{})
	m.bridges.dropAll()
	return root
}

// Seek starts afresh, or ends, the healer's search for others that seek.
func (m *Mender) Seek(on bool) { m.search.seek(on) }

// Retry has any search begin again soon, since hosts that it could not reach may now be
// within reach.
func (m *Mender) Retry() {
	m.search.pace.Restart(m.search.clock.Now())
	m.search.clock.WakeNow()
}

// Found takes the answer to Env.Search.
func (m *Mender) Found(hosts []protocol.Host) { m.search.found(hosts) }

// Settled reports that no repair waits for a search.
func (m *Mender) Settled() bool { return !m.search.awaited() }
