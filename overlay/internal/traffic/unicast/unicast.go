// Package unicast sends messages to one node, and traces the way there.
//
// The sender chooses the whole path (route.go). A message goes along it in parcels,
// which the nodes on the way only pass on (forward.go). The target puts them together
// and answers each with a receipt (inbox.go), at which the sender goes on (request.go).
// A node that has no link to the next on
// the path bounces the parcel, and the sender finds another path, as it does when no
// receipt comes. The target delivers no message twice (history.go).
//
// The overlay's own messages go the same way, unseen by applications (internal.go).
package unicast

import (
	"errors"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/link"
	"github.com/healnode/healnode/overlay/internal/traffic/timer"
	"github.com/healnode/healnode/protocol"
)

const (
	// maxRequests bounds a node's own sends and traces under way, and maxFound
	// the paths that it remembers.
	maxRequests = 64
	maxFound    = 256
	// maxQueued bounds the load of the parcels that wait for one link. A further one
	// is dropped, and its origin sends it again.
	maxQueued = 4 << 20
	// maxPartials bounds the long messages that are being sent to a node.
	maxPartials = 32
	// patience, in units of Silence, is how long a request may make no progress.
	// It covers noticing a silent death on the path, and the repair.
	patience = 5
)

// Why a request failed.
var (
	ErrUnknown   = errors.New("unknown node")
	ErrDead      = errors.New("dead node")
	ErrAmbiguous = errors.New("ambiguous name")
	ErrNoReceipt = errors.New("no acknowledgement")
)

// Hop is a node on a path, and the round trip to it along that path.
type Hop struct {
	ID        protocol.ID
	Name      string
	RoundTrip time.Duration
}

// Config is what a Router is told at its start.
type Config struct {
	Self               frame.Origin
	Name               string
	Signer             frame.Signer
	Heartbeat, Silence time.Duration
	// Search starts a search that leaves out one link, if it can. The result must go to OnFound.
	Search func(q frame.Find, avoid protocol.ID) bool
}

// Env is what a Router sees of its node.
type Env interface {
	Route(query string) Route
	DeliverInternal(from protocol.ID, data []byte)
	Deliver(from protocol.ID, topic string, data []byte, direct bool)
	Answer(request uint64, hops []Hop, err error)
	Traced(hops []Hop)
	Count(rule string)
}

// Router is one process's part in all sends and traces.
type Router struct {
	Config
	env   Env
	timer *timer.Timer
	links *link.Set

	active []*request
	// waiting are the internal messages that have not started. internals counts those
	// that have, and started is their cost.
	waiting            []*request
	internals, started int
	found              ordered.Recent[string, foundPath]
	// lastNumber numbers requests and searches.
	lastNumber uint64

	queues   map[protocol.ID]*queue
	partials []*partial
	history  history
}

// New returns a Router that sends over the given links.
func New(cfg Config, env Env, t *timer.Timer, links *link.Set) *Router {
	return &Router{Config: cfg, env: env, timer: t, links: links}
}

// Full reports that no further request may start now.
func (u *Router) Full() bool { return len(u.active)-u.internals == maxRequests }

// Post sends a message to the one node with the given peer ID or name. It keeps data.
func (u *Router) Post(id uint64, to, topic string, data []byte) {
	u.begin(&request{id: id, query: to, topic: topic, data: data})
}

// Trace finds a path to a node, and measures the round trip to each hop.
func (u *Router) Trace(id uint64, to string) { u.begin(&request{id: id, query: to, tracing: true}) }

// Detour finds out whether a path other than the direct link leads to a neighbour.
func (u *Router) Detour(id uint64, to protocol.ID) {
	u.begin(&request{id: id, query: string(to), tracing: true, avoid: to})
}

// Abort ends every request with err.
func (u *Router) Abort(err error) {
	u.waiting = nil
	for _, r := range slices.Clone(u.active) {
		u.finish(r, err)
	}
}

// Receive takes the parcels of a frame.
func (u *Router) Receive(l *link.Link, f *frame.Frame) {
	for _, p := range f.Parcels {
		u.onParcel(l, p)
	}
}

// LinkDown drops the parcels that wait for a link. Their origins send them again.
func (u *Router) LinkDown(id protocol.ID) { delete(u.queues, id) }

// Tick acts on the deadlines that have passed.
func (u *Router) Tick() {
	u.tickRequests()
	u.tickPartials()
}

// Size returns the number of items in all tables and queues, the few found paths aside.
func (u *Router) Size() int {
	size := len(u.active) + len(u.waiting) + len(u.partials) + u.history.size()
	for _, q := range u.queues {
		size += 1 + len(q.parcels)
	}
	return size
}
