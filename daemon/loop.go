package daemon

import (
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/broker"
	"github.com/healnode/healnode/daemon/internal/doctor"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// introduceDelay keeps the DHT's bookkeeping out of a repair.
const introduceDelay = 100 * time.Millisecond

// maxScratch is the most bytes that the loop keeps for encoding: enough for a full
// frame of traffic.
const maxScratch = 320 << 10

// loop is the one goroutine that runs the overlay's state machine. It waits
// for inputs and for nothing else: no peer, disk or log can hold it up.
type loop struct {
	*Node
	core  *overlay.Node
	clock uptime
	timer *time.Timer
	pipes map[overlay.ConnID]*transport.Pipe
	stop  *overlay.Stop
	tally tally
	// scratch is where messages are encoded.
	scratch []byte
	// history holds the recent events that a diagnosis needs.
	history doctor.History

	// asking holds the requests that the overlay, which bounds them, has yet to answer.
	asking      map[overlay.RequestID]chan<- overlay.Answer
	lastRequest overlay.RequestID

	// newLinks are those that the DHT has not been told of; true for base edges.
	newLinks  map[protocol.ID]bool
	introduce <-chan time.Time

	// reservations are those that the overlay wants, and circuits the addresses that
	// the DHT has for them.
	reservations map[protocol.ID]*reservation
	circuits     []string
}

func newLoop(n *Node, core *overlay.Node) *loop {
	return &loop{
		Node: n, core: core, clock: newUptime(n.timing.Heartbeat), timer: time.NewTimer(time.Hour), tally: newTally(),
		pipes: map[overlay.ConnID]*transport.Pipe{}, newLinks: map[protocol.ID]bool{},
		asking: map[overlay.RequestID]chan<- overlay.Answer{}, reservations: map[protocol.ID]*reservation{},
	}
}

func (l *loop) run() error {
	defer l.timer.Stop()
	defer func() { l.saver.set(l.core.State()) }()

	for l.stop == nil {
		select {
		case a := <-l.inbox:
			l.admitWaiting(a)
		case <-l.timer.C:
			// A heartbeat that has arrived must count before its absence does.
			l.admitWaiting()
			l.handle(overlay.Tick{})
			l.advertiseCircuits()
		case <-l.introduce:
			l.introduceLinks()
		case call := <-l.calls:
			call(l)
		case <-l.ctx.Done():
			return nil
		}
	}
	return l.stop.Err
}

// admitWaiting handles what has been taken from the inbox, and what is still in it.
func (l *loop) admitWaiting(taken ...arrival) {
	for _, a := range gather(taken, l.inbox) {
		l.admit(a)
	}
}

func (l *loop) admit(a arrival) {
	switch in := a.input.(type) {
	case overlay.Opened:
		l.pipes[in.Conn] = a.pipe
		a.pipe.OnArriving(l.timing.Heartbeat/4, func() { l.postArriving(in.Conn) })
	case overlay.Received:
		if l.pipes[in.Conn] == nil {
			return
		}
	case overlay.Closed:
		delete(l.pipes, in.Conn)
	}
	l.handle(a.input)
}

func (l *loop) handle(in overlay.Input) {
	if l.stop != nil {
		return
	}
	effects := l.core.Handle(l.clock.now(), in)
	for _, effect := range effects {
		l.apply(effect)
	}
	l.tally.input(in, effects)
	l.attendMembers(effects)
}

func (l *loop) apply(effect overlay.Effect) {
	switch e := effect.(type) {
	case overlay.Send:
		if pipe := l.pipes[e.Conn]; pipe != nil {
			frame := overlay.EncodeInto(l.scratch, e.Message)
			if overlay.IsUrgent(e.Message) {
				pipe.SendUrgent(frame)
			} else {
				pipe.Send(frame)
			}
			if cap(frame) <= maxScratch {
				l.scratch = frame
			}
			l.tally.framesSent++
			l.tally.bytesSent += uint64(len(frame))
		}
	case overlay.Dial:
		l.tasks.Go(func() { l.dial(e) })
	case overlay.Probe:
		l.tasks.Go(func() { l.probe(e) })
	case overlay.DialVia:
		l.tasks.Go(func() { l.dialVia(e) })
	case overlay.Punch:
		l.punch(e)
	case overlay.Reserve:
		l.reserve(e)
	case overlay.Unreserve:
		l.unreserve(e)
	case overlay.Close:
		l.closePipe(e)
	case overlay.SetTimer:
		l.timer.Reset(e.At - l.clock.now())
	case overlay.Search:
		l.introduceLinks()
		l.introducePrivate()
		l.tasks.Go(func() { l.post(arrival{input: overlay.Found{Hosts: l.discovery.Search(l.ctx)}}) })
	case overlay.Sample:
		l.introduceLinks()
		l.introducePrivate()
		l.tasks.Go(func() { l.post(arrival{input: overlay.Sampled{Hosts: l.discovery.Sample(l.ctx, e.Count)}}) })
	case overlay.Save:
		l.saver.set(l.core.State())
	case overlay.Emit:
		event := Event{Time: time.Now(), Event: e.Event}
		l.events.Publish(broker.Event(event))
		l.tally.event(event)
		l.history.Note(event.Time, e.Event)
		l.follow(e.Event)
	case overlay.Answer:
		l.answer(e)
	case overlay.Reply, overlay.Serve: // see attendMembers
	case overlay.Stop:
		l.stop = &e
	default:
		panic(fmt.Sprintf("daemon: no way to carry out %T", effect))
	}
}

// answer passes on the first answer to a request, for which its channel has room.
// Nobody waits for a second one.
func (l *loop) answer(a overlay.Answer) {
	if asker, waiting := l.asking[a.Request]; waiting {
		delete(l.asking, a.Request)
		asker <- a
	}
}

func (l *loop) closePipe(e overlay.Close) {
	switch pipe := l.pipes[e.Conn]; {
	case pipe == nil:
	case e.Abort:
		pipe.Abort()
	default:
		pipe.Close()
	}
	delete(l.pipes, e.Conn)
}

func (l *loop) status() overlay.Status {
	status := l.core.Status()
	status.Settled = l.settled()
	l.markUnproved(status.Links)
	if status.Relay != nil {
		status.Relay.Circuits = l.relay.Circuits()
	}
	return status
}

func (l *loop) settled() bool {
	for _, base := range l.newLinks {
		if base {
			return false
		}
	}
	return l.core.Settled() && l.discovery.Settled()
}

// follow lets the DHT learn from the overlay who is alive.
func (l *loop) follow(event overlay.Event) {
	if event.Peer == "" {
		return
	}
	id, err := peer.Decode(string(event.Peer))
	if err != nil {
		return
	}
	switch event.Type {
	case overlay.LinkUp:
		l.newLinks[event.Peer] = slices.Contains(event.Kinds, overlay.Base)
		if l.introduce == nil {
			l.introduce = time.After(introduceDelay)
		}
	case overlay.LinkDown, overlay.LinkBroken:
		l.discovery.Unlinked(id)
	case overlay.PeerDead, overlay.PeerLeft:
		l.discovery.Dead(id)
	}
}

func (l *loop) introduceLinks() {
	for _, link := range l.core.Status().Links {
		if base, isNew := l.newLinks[link.ID]; isNew && link.State == overlay.Up {
			if id, err := peer.Decode(string(link.ID)); err == nil {
				l.discovery.Linked(id, address.Usable(link.Addrs), base)
			}
		}
	}
	clear(l.newLinks)
	l.introduce = nil
}
