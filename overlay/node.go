package overlay

import (
	"maps"
	"math/rand/v2"
	"time"

	"github.com/healnode/healnode/overlay/internal/addresses"
	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/members"
	"github.com/healnode/healnode/overlay/internal/query"
	"github.com/healnode/healnode/overlay/internal/session"
	"github.com/healnode/healnode/overlay/internal/traffic"
)

// Node is one member of an overlay. Its methods are not safe for concurrent use.
type Node struct {
	cfg   Config
	clock *clock.Clock
	out   output

	// These last as long as the process.
	traffic *traffic.Engine
	// members and queries are nil without Config.Members.
	members   *members.List
	queries   *query.Set
	addresses addresses.Book
	removals  removals
	departure departure
	// everLinked says that some incarnation of this process has had a link.
	everLinked bool

	incarnation
}

// New returns a node that takes up from saved, as the next incarnation.
func New(cfg Config, saved State) *Node {
	n := &Node{
		cfg:   cfg,
		clock: clock.New(clock.Timing(cfg.Timing), rand.New(rand.NewPCG(cfg.Seed, saved.Incarnation))),
		out:   output{counts: map[string]uint64{}},
	}
	n.startTraffic()
	n.startMembers()
	n.begin(saved, dialTargets(cfg.Peers))
	return n
}

// Handle applies one input at time now, which counts from New on a monotonic
// clock. The effects are valid until the next call.
func (n *Node) Handle(now time.Duration, in Input) []Effect {
	n.out.reset()
	if n.out.stopped {
		return nil
	}
	if n.clock.Advance(now) {
		n.stalled()
	}
	n.apply(in)
	n.settle()
	if n.clock.TickDue() && !n.out.stopped {
		n.tick()
	}
	if n.successor != nil {
		n.reincarnate()
		n.tick()
	}
	n.flushMembers()
	n.flushTraffic()
	n.departure.beginIfReady(n)
	_, fired := in.(Tick)
	if at, changed := n.clock.Timer(); fired || changed {
		n.out.do(SetTimer{At: at})
	}
	return n.out.effects
}

func (n *Node) apply(in Input) {
	switch in := in.(type) {
	case Received:
		n.sessions.Received(session.ConnID(in.Conn), in.Message)
	case Arriving:
		n.sessions.Arriving(session.ConnID(in.Conn))
	case Opened:
		n.sessions.OpenedVia(session.ConnID(in.Conn), in.Peer, in.Via, n.relaying.opened(in))
	case Closed:
		n.sessions.Closed(session.ConnID(in.Conn), in.Reset)
	case DialFailed:
		if in.Copy {
			n.metCopy()
		}
		why := dial.Result{Refused: in.Refused, MayBeFirewall: in.MayBeFirewall, Self: in.Self}
		if !n.relaying.takesFailure(in.Dial, why) {
			n.sessions.DialFailed(session.DialID(in.Dial), why)
		}
	case Probed:
		n.relaying.probed(in)
	case Reserved:
		n.relaying.reserved(in)
	case Found:
		n.out.searching = false
		n.partition.Found(in.Hosts)
	case Sampled:
		if n.out.sampling = false; !n.departure.announced {
			n.relaying.sampled(in.Hosts)
			n.joiner.Sampled(in.Hosts)
		}
	case Addressed:
		n.relaying.moved(in.Addrs)
		n.readdress(in.Addrs)
	case Broadcast:
		n.out.do(Answer{Request: in.Request, Err: n.traffic.Broadcast(in.Topic, in.Data)})
	case Post:
		n.traffic.Post(uint64(in.Request), in.To, in.Topic, in.Data)
	case Trace:
		n.traffic.Trace(uint64(in.Request), in.To)
	case AddPeer:
		n.edges.Declare(dial.Target(in.Target))
	case RemovePeer:
		n.removals.start(n, in)
	case SetTags:
		n.out.do(Answer{Request: in.Request, Err: n.setTags(in.Tags)})
	case Query:
		n.ask(in)
	case Served:
		n.queries.Respond(in.Ticket.ticket, query.Result(in.Result), in.Data)
	case Retire:
		n.out.do(Answer{Request: in.Request, Err: n.retire(in.Node)})
	case Leave:
		n.departure.request(n, in.Retire)
	}
}

// tick gives every part a turn to check its deadlines.
func (n *Node) tick() {
	n.clock.BeginTick()
	n.sessions.Tick()
	n.removals.tick(n)
	if n.queries != nil {
		n.queries.Tick()
	}
	if !n.departure.announced {
		n.election.Tick()
		for _, p := range n.roster.Peers() {
			n.tickPeer(p)
		}
		n.relaying.tick()
		n.dropRetired()
		n.edges.Tick()
		n.joiner.Tick()
		n.partition.Tick()
		n.healer.Tick()
	}
	n.settle()
}

// settle acts on whatever an input has changed.
func (n *Node) settle() {
	if n.departure.announced {
		n.departure.stopIfDone(n)
		return
	}
	n.repair.Serve()
	n.wills.Publish()
	n.repair.SetUnderWay(!n.healer.Settled())
}

// Counts returns how often each rule has fired since New, by name.
func (n *Node) Counts() map[string]uint64 { return maps.Clone(n.out.counts) }

func dialTargets(targets []Target) []dial.Target {
	converted := make([]dial.Target, len(targets))
	for i, t := range targets {
		converted[i] = dial.Target(t)
	}
	return converted
}
