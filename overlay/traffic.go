package overlay

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/edges"
	"github.com/healnode/healnode/overlay/internal/traffic"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// The limits of one message, in bytes.
const (
	MaxMessage = traffic.MaxMessage
	MaxTopic   = traffic.MaxTopic
)

// The errors of an Answer wrap one of these.
var (
	// ErrTooLarge and ErrBadTopic refuse a message that breaks a limit.
	ErrTooLarge = traffic.ErrTooLarge
	ErrBadTopic = traffic.ErrBadTopic
	// ErrBusy refuses a message for now: the sender must slow down.
	ErrBusy = traffic.ErrBusy
	// ErrLeaving refuses a message because the node is on its way out.
	ErrLeaving = traffic.ErrLeaving
	// ErrUnknown, ErrDead and ErrAmbiguous say that the target is not one live node.
	ErrUnknown   = traffic.ErrUnknown
	ErrDead      = traffic.ErrDead
	ErrAmbiguous = traffic.ErrAmbiguous
	// ErrNoReceipt says that the node gave up without knowing the outcome.
	ErrNoReceipt = traffic.ErrNoReceipt
)

// Signer signs as this node, and checks what others have signed, so that no
// member can forge another's messages.
type Signer interface {
	Sign(text []byte) []byte
	Verify(signer protocol.ID, text, signature []byte) bool
}

// Hop is a node on a path, and the round trip to it along that path.
type Hop struct {
	ID        protocol.ID   `json:"id"`
	Name      string        `json:"name"`
	RoundTrip time.Duration `json:"round_trip_ns"`
}

func (n *Node) startTraffic() {
	n.traffic = traffic.New(traffic.Config{
		ID: n.cfg.ID, Name: n.cfg.Name, Boot: n.cfg.Seed, Signer: n.cfg.Signer,
		LogBytes: n.cfg.LogBytes, LogTime: n.cfg.LogTime,
		Heartbeat: n.cfg.Timing.Heartbeat, Silence: n.cfg.Timing.Silence,
	}, trafficEnv{n})
}

// flushTraffic ends every call to Handle.
func (n *Node) flushTraffic() {
	if wake, needed := n.traffic.Flush(); needed {
		n.clock.WakeAt(wake - n.clock.Stalled())
	}
}

// trafficEnv is the node as its traffic engine sees it.
type trafficEnv struct{ n *Node }

// Now counts stalls, since messages age while the node is paused.
func (e trafficEnv) Now() time.Duration { return e.n.clock.Now() + e.n.clock.Stalled() }
func (e trafficEnv) Repairing() bool    { return e.n.repair.UnderWay() }
func (e trafficEnv) Count(rule string)  { e.n.out.Count(rule) }

func (e trafficEnv) Send(to protocol.ID, f *traffic.Frame) {
	if p, ok := e.n.roster.Peer(to); ok {
		e.n.sessions.Send(p, &wire.Traffic{Frame: f})
	}
}

func (e trafficEnv) TakesFragments(id protocol.ID) bool {
	p, ok := e.n.roster.Peer(id)
	return ok && e.n.shares(p, protocol.FeatureFragments)
}

func (e trafficEnv) Deliver(from protocol.ID, topic string, data []byte, direct bool) {
	if data == nil {
		data = []byte{}
	}
	e.n.out.emit(Event{Type: MessageReceived, From: from, Name: e.n.nameOf(from), Payload: &Payload{Topic: topic, Data: data, Direct: direct}})
}

func (e trafficEnv) Gap(from protocol.ID, entries uint64) {
	e.n.out.emit(Event{Type: Gap, Cause: CauseOutage, From: from, Name: e.n.nameOf(from), Missed: entries})
}

func (e trafficEnv) Answer(request uint64, hops []traffic.Hop, err error) {
	if e.n.removals.searched(RequestID(request), err) {
		e.n.clock.WakeNow()
		return
	}
	e.n.out.do(Answer{Request: RequestID(request), Hops: publicHops(hops), Err: err})
}

func (e trafficEnv) Traced(hops []traffic.Hop) {
	e.n.out.emit(Event{Type: Traced, Hops: publicHops(hops)})
}

func publicHops(hops []traffic.Hop) (public []Hop) {
	for _, hop := range hops {
		public = append(public, Hop(hop))
	}
	return public
}

func (e trafficEnv) Mourns(query string) bool {
	return slices.ContainsFunc(e.n.edges.Dead(), func(edge edges.Saved) bool {
		return string(edge.Peer) == query || edge.Name == query
	})
}

func (e trafficEnv) Route(to string) traffic.Route { return e.n.route(to) }

func (e trafficEnv) DeliverInternal(from protocol.ID, data []byte) {
	if e.n.queries != nil {
		e.n.queries.Receive(from, data)
	}
}
