// Package calm drives overlay nodes that crash or arrive one at a time, so that a
// step costs what its repair costs, however large the overlay.
//
// It knows none of the faults of package world. Messages travel in rounds: what
// is sent in one arrives in the next. There is no rendezvous, since only failures
// that overlap need it.
package calm

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/sim/internal/agenda"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

const (
	// slowdown stretches the heartbeat, the silence and the redial interval, to a
	// week between heartbeats. A crash is noticed without them, so its repair is the
	// same, and the nodes that it does not touch cost nothing.
	slowdown = 1_000_000
	// pause is longer than a spare connection lingers.
	pause = 2 * time.Second
)

// Config describes a World.
type Config struct {
	Seed uint64
	// Node is the template for each node's configuration.
	Node overlay.Config
	// Patience is how long a step may take to settle, before the slowdown.
	Patience time.Duration
	// TwoCores lets nodes run side by side, so their healers must share nothing.
	TwoCores bool
	// Trace, if set, gets a line for each step, event and message but heartbeats.
	Trace io.Writer
}

// World is a set of nodes, numbered from 0. Between calls they are all settled.
type World struct {
	cfg  Config
	rand *rand.Rand
	now  time.Duration

	members []member
	// links lists each node's linked peers in order, bridges aside. degrees has their
	// lengths, small enough to scan at every step, and -1 for the dead.
	links   [][]int
	degrees []int16
	// base is G′, and counts are those of the dead.
	base   [][2]string
	counts map[string]uint64

	inputQueue
	worker worker
	timers agenda.Agenda[int32]
	// unsettled are the nodes that have acted since they last said that they were
	// settled, and changed those that have had an event since Changed.
	unsettled, changed nodeSet

	// OnMessage, if set, sees every message but heartbeats, on either core.
	OnMessage func(overlay.Message)
}

// New returns an empty World.
func New(cfg Config) *World {
	timing := &cfg.Node.Timing
	for _, d := range []*time.Duration{&timing.Heartbeat, &timing.Silence, &timing.Redial, &cfg.Patience} {
		*d *= slowdown
	}
	cfg.Node.ForgetAfter = math.MaxInt64 / 2
	return &World{
		cfg: cfg, rand: rand.New(rand.NewPCG(cfg.Seed, 0x63616c6d)), counts: map[string]uint64{},
		worker: worker{present: cfg.TwoCores && cfg.Trace == nil},
	}
}

// Now returns the virtual time.
func (w *World) Now() time.Duration { return w.now }

// Add starts a node for each list of peers, with base edges to those, and waits
// until they have linked. No edge may be listed at both ends.
func (w *World) Add(peers ...[]int) error {
	w.members = slices.Grow(w.members, len(peers))
	for _, declared := range peers {
		node, cfg := len(w.members), w.cfg.Node
		// A node's ID serves as its address too.
		id := world.ID(node)
		cfg.ID, cfg.Name, cfg.Addrs, cfg.Seed = protocol.ID(id), id, []string{id}, w.rand.Uint64()
		for _, peer := range declared {
			cfg.Peers = append(cfg.Peers, overlay.Target{Addrs: []string{world.ID(peer)}})
			w.base = append(w.base, [2]string{id, world.ID(peer)})
		}
		w.note(fmt.Sprintf("ADD %s, peers %v", id, declared))
		w.members = append(w.members, member{node: overlay.New(cfg, overlay.State{}), started: w.now})
		w.links, w.degrees = append(w.links, nil), append(w.degrees, 0)
		w.send(input{to: int32(node), kind: tick})
		w.changed.add(node)
	}
	return w.settle()
}

// Crash kills a live node as SIGKILL does, and waits for the repair.
func (w *World) Crash(node int) error {
	w.note(fmt.Sprintf("KILL %s (%s)", world.ID(node), world.Crash))
	for _, neighbor := range w.links[node] {
		w.changed.add(neighbor)
	}
	dead := w.members[node]
	for _, conn := range dead.conns {
		w.send(input{to: farEnd(conn, int32(node)), kind: closed, conn: conn})
	}
	addCounts(w.counts, dead.node)
	w.members[node], w.links[node], w.degrees[node] = member{}, nil, -1
	return w.settle()
}

// Pause lets the last repair's spare connections close, which they otherwise do
// in the course of later steps. It is quicker: the nodes are still in the cache.
func (w *World) Pause() error {
	w.now += pause
	w.fireTimers(w.now)
	return w.settle()
}

// settle plays rounds until nothing is under way and every node says it is settled.
func (w *World) settle() error {
	defer w.worker.start()()
	for limit := w.now + w.cfg.Patience; ; {
		if len(w.queue) == 0 {
			w.unsettled.remove(func(node int) bool { return w.members[node].node.Settled() })
			if len(w.unsettled.list) == 0 {
				return nil
			}
		}
		if w.now += roundTime; !w.fireTimers(limit) {
			return fmt.Errorf("the overlay did not settle: %s is still busy", world.ID(w.unsettled.list[0]))
		}
		w.play()
	}
}

func (w *World) note(text string) { world.WriteNote(w.cfg.Trace, w.now, text) }
