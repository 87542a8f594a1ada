package overlay

import (
	"maps"
	"math/rand/v2"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/overlay/internal/traffic"
	"github.com/healnode/healnode/protocol"
)

// Node is one member of an overlay. Its methods are not safe for concurrent use.
type Node struct {
	cfg  Config
	rand *rand.Rand
	clock
	effects []Effect
	counts  map[string]uint64

	lastDial DialID
	// searching and sampling say that the driver owes an answer.
	searching, sampling bool
	// everLinked says that some incarnation of this process has had a link.
	everLinked bool
	stopped    bool
	// leaveBy, if set, is when a leave that waits for broadcasts goes ahead anyway.
	leaveBy  time.Duration
	traffic  *traffic.Engine
	removals []*removal

	incarnation
}

// incarnation is all that a node forgets when it returns.
type incarnation struct {
	self   protocol.Host
	healer healing.Healer
	// lastNumber numbers the ends of base edges, and places.
	lastNumber uint64

	peers ordered.Table[protocol.ID, *peer]
	conns ordered.Table[ConnID, *conn]
	// linkCount is the number of peers that are linked.
	linkCount int
	dials     map[DialID]dialDone
	// verdicts holds the latest dead incarnation of each peer ID.
	verdicts ordered.Recent[protocol.ID, uint64]
	// notifying are the dead hosts that are being dialled, to be told so.
	notifying []protocol.Host

	// outbox holds what the healer has asked for during its current call.
	outbox []request
	// linksStale says that the healer's links may have changed.
	linksStale bool
	// repairing says that a RepairStart has no RepairDone yet.
	repairing bool
	// repairedAt is when the last repair ended.
	repairedAt time.Duration

	testament
	edges
	labels
	search
	leaders
	bridges
	joiner    joiner
	departure *departure
	// successor is the incarnation to take once the current input is handled.
	successor *successor
}

// New returns a node that takes up from saved, as the next incarnation.
func New(cfg Config, saved State) *Node {
	n := &Node{
		cfg:    cfg,
		rand:   rand.New(rand.NewPCG(cfg.Seed, saved.Incarnation)),
		counts: map[string]uint64{},
	}
	n.startTraffic()
	n.begin(saved)
	return n
}

// Handle applies one input at time now, which counts from New on a monotonic
// clock. The effects are valid until the next call.
func (n *Node) Handle(now time.Duration, in Input) []Effect {
	clear(n.effects)
	n.effects = n.effects[:0]
	if n.stopped {
		return nil
	}
	n.advance(now)
	n.apply(in)
	n.settle()
	if n.now >= n.wake && !n.stopped {
		n.tick()
	}
	if n.successor != nil {
		n.reincarnate()
		n.tick()
	}
	n.flushTraffic()
	n.leaveIfReady()
	if _, fired := in.(Tick); fired || n.timer != n.wake+n.stalled {
		n.timer = n.wake + n.stalled
		n.do(SetTimer{At: n.timer})
	}
	return n.effects
}

func (n *Node) apply(in Input) {
	switch in := in.(type) {
	case Received:
		if c, ok := n.conns.Get(in.Conn); ok {
			n.onReceived(c, in.Message)
		}
	case Opened:
		n.onOpened(in)
	case Closed:
		if c, ok := n.conns.Get(in.Conn); ok {
			n.onClosed(c)
		}
	case DialFailed:
		n.onDialFailed(in)
	case Found:
		n.onFound(in.Hosts)
	case Sampled:
		n.onSampled(in.Hosts)
	case Addressed:
		n.onAddressed(in.Addrs)
	case Broadcast:
		n.do(Answer{Request: in.Request, Err: n.traffic.Broadcast(in.Topic, in.Data)})
	case Post:
		n.traffic.Post(uint64(in.Request), in.To, in.Topic, in.Data)
	case Trace:
		n.traffic.Trace(uint64(in.Request), in.To)
	case AddPeer:
		n.addPeer(in.Target)
	case RemovePeer:
		n.removePeer(in)
	case Leave:
		n.onLeave()
	}
}

// tick runs every timer. Each asks for its next turn through due or wakeAt.
func (n *Node) tick() {
	n.wake = n.now + n.cfg.Timing.Silence
	n.tickRecovery()
	n.tickConns()
	n.tickRemovals()
	if n.departure == nil {
		n.tickLabel()
		for _, p := range n.peers.Values() {
			n.tickPeer(p)
		}
		n.tickEdges()
		n.tickJoin()
		n.tickLeaders()
		n.tickSearch()
		n.tickBridges()
		n.healer.Tick()
	}
	n.settle()
}

// settle acts on whatever an input has changed.
func (n *Node) settle() {
	if n.departure != nil {
		n.tickDeparture()
		return
	}
	for len(n.outbox) > 0 || n.linksStale {
		n.serveHealer()
	}
	n.publishWill()
	n.setRepairing(!n.healer.Settled())
}

func (n *Node) setRepairing(repairing bool) {
	if repairing == n.repairing {
		return
	}
	n.repairing = repairing
	if repairing {
		n.emit(Event{Type: RepairStart})
	} else {
		n.repairedAt = n.now
		n.emit(Event{Type: RepairDone})
	}
}

// Counts returns how often each rule has fired since New, by name.
func (n *Node) Counts() map[string]uint64 { return maps.Clone(n.counts) }

func (n *Node) count(rule string) { n.counts[rule]++ }

func (n *Node) do(effect Effect) { n.effects = append(n.effects, effect) }

func (n *Node) emit(event Event) { n.do(Emit{event}) }

func (n *Node) stop(err error) {
	n.stopped = true
	n.do(Stop{err})
}
