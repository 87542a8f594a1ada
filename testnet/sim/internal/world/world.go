// Package world runs overlay nodes on a seeded network in virtual time. It is
// the simulator's counterpart of package daemon, and can break in more ways.
package world

import (
	"io"
	"math/rand/v2"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/sim/internal/agenda"
)

// Config is what all the nodes of a world have in common.
type Config struct {
	Seed uint64
	// Node is the template for each node's configuration.
	Node overlay.Config
	// Without, if set, is asked at each start of a node for the features that it lacks.
	Without func(node int) []protocol.Feature
	// Access, if set, says who can dial whom. Otherwise all can.
	Access Access
	// MaxDelay is the longest that a message takes on a healthy link.
	MaxDelay time.Duration
	// RoundTrip, if set, takes the place of random delays: a message takes half of it, a
	// refused dial all of it, and a dial that succeeds twice that, for TCP and for Noise.
	RoundTrip time.Duration
	// Wire sends every message through the encoder and decoder.
	Wire bool
	// Trace, if set, gets a line for each fault and event, and with TraceMessages
	// for each message but heartbeats.
	Trace         io.Writer
	TraceMessages bool
}

// World is a set of machines, numbered from 0, and the network between them.
type World struct {
	cfg   Config
	rand  *rand.Rand
	now   time.Duration
	queue agenda.Agenda[event]

	machines []*machine
	byAddr   map[string]*machine
	network
	rendezvous
	record

	// OnDelivery, if set, sees every message and gap that a node emits, and OnEvent
	// every other event.
	OnDelivery, OnEvent func(node int, e overlay.Event)
	// OnMember, if set, sees the events about members, which OnEvent does not.
	OnMember func(node int, e overlay.Event)
	// OnReply must be set before a query is asked. Every node answers one with its payload.
	OnReply func(overlay.Reply)
	// OnAnswer must be set before Ask is called.
	OnAnswer func(overlay.Answer)
	// OnMessage, if set, sees every message but heartbeats once it is handled.
	OnMessage func(from, to int, m overlay.Message)
}

// An event is an action, an arrival at end, or else the timer of process.
type event struct {
	action  func()
	end     *end
	message overlay.Message
	process *process
}

// New returns an empty world.
func New(cfg Config) *World {
	if cfg.RoundTrip > 0 {
		cfg.MaxDelay = cfg.RoundTrip / 2
	}
	return &World{
		cfg:     cfg,
		rand:    rand.New(rand.NewPCG(cfg.Seed, 0x776f726c64)),
		byAddr:  map[string]*machine{},
		network: network{cut: map[route]bool{}, slow: map[route]time.Duration{}},
		record:  record{base: map[route]bool{}, counts: map[string]uint64{}},
	}
}

// Now returns the virtual time.
func (w *World) Now() time.Duration { return w.now }

// Len returns the number of machines, live or not.
func (w *World) Len() int { return len(w.machines) }

// RunFor lets time pass.
func (w *World) RunFor(d time.Duration) { w.RunUntil(d, func() bool { return false }) }

// RunUntil lets time pass until done, which it asks after every step, or for
// limit at most. It reports whether done was the reason to stop.
func (w *World) RunUntil(limit time.Duration, done func() bool) bool {
	for end := w.now + limit; !done(); {
		at, e, ok := w.queue.PopBy(end)
		if !ok {
			w.now = end
			return false
		}
		w.now = at
		switch {
		case e.action != nil:
			e.action()
		case e.end != nil:
			w.arrive(e.end, e.message)
		case e.process.timer == at:
			w.input(e.process, overlay.Tick{})
		}
	}
	return true
}

// After calls action once the given time has passed.
func (w *World) After(d time.Duration, action func()) {
	w.queue.Push(w.now+d, event{action: action})
}

// between returns a random duration in [least, most].
func (w *World) between(least, most time.Duration) time.Duration {
	return least + time.Duration(w.rand.Int64N(int64(most-least)+1))
}

// Note writes a line to the trace.
func (w *World) Note(text string) { WriteNote(w.cfg.Trace, w.now, text) }
