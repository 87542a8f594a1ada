// Package traffic carries applications' messages over whatever links a node
// has at the moment. It knows nothing of healing: a repair is some links going
// down and others coming up.
//
// An Engine only checks requests and connects these parts, each a package with
// state of its own:
//
//   - broadcast logs every origin's messages, and passes them down a tree;
//   - pace tells a sender of broadcasts when to wait;
//   - search floods the links for a path to a node;
//   - unicast sends and traces along such a path;
//   - link gathers what they have for a neighbour into frames, within windows that
//     follow the measured delay.
//
// They share the wire format in frame, and one timer.
package traffic

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/broadcast"
	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/link"
	"github.com/healnode/healnode/overlay/internal/traffic/pace"
	"github.com/healnode/healnode/overlay/internal/traffic/search"
	"github.com/healnode/healnode/overlay/internal/traffic/timer"
	"github.com/healnode/healnode/overlay/internal/traffic/unicast"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

type (
	// Frame is all that a node has for one peer at one moment.
	Frame = frame.Frame
	// Hop is a node on a path, and the round trip to it along that path.
	Hop = unicast.Hop
	// Route is what a node knows of the way to a peer ID or name without a search.
	Route = unicast.Route
)

// FromProto checks the wire form of a frame against the limits.
func FromProto(in *pb.Traffic) (*Frame, error) { return frame.FromProto(in) }

// Join returns one frame that says what a link's two frames say in turn, if there is one.
func Join(earlier, later *Frame) (_ *Frame, ok bool) { return frame.Join(earlier, later) }

// Config is what an Engine is told at its start.
type Config struct {
	ID   protocol.ID
	Name string
	// Boot tells this process's messages from those of the node's other runs.
	Boot   uint64
	Signer frame.Signer
	// LogBytes and LogTime bound the log, and so the outage that loses nothing.
	LogBytes int
	LogTime  time.Duration
	// Heartbeat and Silence are the node's, and scale every timer here.
	Heartbeat, Silence time.Duration
}

// Env is what an Engine sees of its node.
type Env interface {
	// Now returns the time since the process started, stalls included.
	Now() time.Duration
	Send(to protocol.ID, f *Frame)
	// TakesFragments reports whether a neighbour has named protocol.FeatureFragments.
	TakesFragments(id protocol.ID) bool
	// Deliver hands a message to the application. direct says it was no broadcast.
	Deliver(from protocol.ID, topic string, data []byte, direct bool)
	// Gap reports entries of an origin that will never be delivered.
	Gap(from protocol.ID, entries uint64)
	// Answer ends a Post or a Trace.
	Answer(request uint64, hops []Hop, err error)
	// Traced comes before the Answer to a Trace that succeeded.
	Traced(hops []Hop)
	// DeliverInternal hands over what another node gave to PostInternal. It may call
	// PostInternal, and nothing else.
	DeliverInternal(from protocol.ID, data []byte)
	// Route is asked before any search, and again whenever a path has failed.
	Route(query string) Route
	// Mourns reports whether a dead base edge leads to this peer ID or name.
	Mourns(query string) bool
	Repairing() bool
	Count(rule string)
}

// Engine is one process's part in all traffic. It outlasts incarnations, so a
// node that was wrongly held dead neither misses nor repeats a message.
type Engine struct {
	env Env
	// closed says that the node is leaving.
	closed bool

	timer     *timer.Timer
	links     *link.Set
	broadcast *broadcast.Broadcaster
	pace      *pace.Pacer
	search    *search.Searcher
	unicast   *unicast.Router
}

// New returns an Engine with no links.
func New(cfg Config, env Env) *Engine {
	e, self := &Engine{env: env, timer: timer.New(env)}, frame.Origin{ID: cfg.ID, Boot: cfg.Boot}
	e.links = link.NewSet(link.Config{Heartbeat: cfg.Heartbeat, Silence: cfg.Silence, MaxWindow: maxWindow}, env, e.timer)
	e.pace = pace.New(pace.Config{LogBytes: cfg.LogBytes, LogTime: cfg.LogTime, Silence: cfg.Silence}, env)
	e.broadcast = broadcast.New(broadcast.Config{
		Self: self, Signer: cfg.Signer, LogBytes: cfg.LogBytes, LogTime: cfg.LogTime,
		Heartbeat: cfg.Heartbeat, Silence: cfg.Silence, OnProgress: e.pace.Reach,
	}, env, e.timer)
	e.search = search.New(search.Config{
		Self: self, Name: cfg.Name, Silence: cfg.Silence, OnResult: func(a frame.Found) { e.unicast.OnFound(a) },
	}, env, e.timer, e.links)
	e.unicast = unicast.New(unicast.Config{
		Self: self, Name: cfg.Name, Signer: cfg.Signer, Heartbeat: cfg.Heartbeat, Silence: cfg.Silence, Search: e.search.Start,
	}, env, e.timer, e.links)
	return e
}

// LinkUp starts afresh with a peer. It is also the cure for lost frames.
func (e *Engine) LinkUp(id protocol.ID) {
	e.LinkDown(id)
	e.broadcast.LinkUp(e.links.Add(id))
}

// Expedite has a link pushed broadcasts unasked for the next three heartbeats. It is for
// links that a repair has made, and works best if both ends call it.
func (e *Engine) Expedite(id protocol.ID) {
	if _, ok := e.links.Get(id); ok {
		e.broadcast.Expedite(id)
	}
}

// LinkDown forgets a peer.
func (e *Engine) LinkDown(id protocol.ID) {
	if e.links.Remove(id) {
		e.broadcast.LinkDown(id)
		e.unicast.LinkDown(id)
		e.search.LinkDown(id)
	}
}

// Receive takes a frame from a peer. One that comes before LinkUp is dropped,
// since LinkUp asks for all that it could have said.
func (e *Engine) Receive(from protocol.ID, f *Frame) {
	if l, ok := e.links.Get(from); ok {
		assembled := l.Receive(f)
		e.broadcast.Receive(l, f)
		e.search.Receive(l, f)
		e.unicast.Receive(l, f)
		if assembled != nil {
			e.Receive(from, assembled)
		}
	}
}

// Flush must follow every other call. It runs the timers and sends what is
// ready, and returns when it next needs calling, if at all.
func (e *Engine) Flush() (wake time.Duration, needed bool) {
	if e.timer.Fire() {
		e.broadcast.Tick()
		e.search.Tick()
		e.unicast.Tick()
		e.links.Tick()
	}
	e.unicast.StartWaiting()
	e.links.Flush(source{e})
	return e.timer.Wake()
}

// Size returns the number of items in all tables and queues, so that a test can see a leak.
func (e *Engine) Size() int {
	return e.links.Size() + e.broadcast.Size() + e.search.Size() + e.unicast.Size()
}

// source shares each link between broadcast and unicast.
type source struct{ *Engine }

func (s source) Announce(l *link.Link) { s.broadcast.Announce(l) }

func (s source) Pending(l *link.Link) bool { return s.broadcast.Pending(l) || s.unicast.Pending(l) }

// Fill gives frames to parcels and to entries in turn, so that neither starves the other.
func (s source) Fill(l *link.Link, room *link.Room) {
	offered := room.Bytes
	if l.LastHadParcels() || !s.unicast.Pending(l) {
		if s.broadcast.Fill(l, room); room.Bytes < offered || s.broadcast.Pending(l) {
			return
		}
	}
	s.unicast.Fill(l, room)
}
