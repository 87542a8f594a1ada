package overlay

import (
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// A peer is a host that this node is linked to, or is talking with for a while.
type peer struct {
	id   protocol.ID
	host protocol.Host
	// name and boot are from the peer's Hello. met says that there was one.
	name string
	boot uint64
	met  bool
	// dead says that the peer is out of the table, by a verdict or for want of use.
	dead bool

	// conns are the connections to write on, newest last.
	conns []*conn
	// draining counts those that have been sent a Bye, and are still being read.
	draining int
	dialing  bool
	redial   backoff
	queue    []Message
	// used is when a message last went either way.
	used time.Duration
	// rival is a connection from another process that claims the peer's identity.
	rival *conn

	link
	detector
	inquiries []inquiry

	// will is the peer's, at version 0 until one has come. sent is the version of this
	// node's own will that the peer has been sent, or 0.
	will healing.Will
	sent uint64
}

// peerFor returns the peer for a host that someone has named, or nil if that
// host is dead or the table is full. News of a later incarnation is a verdict
// on the earlier one.
func (n *Node) peerFor(host protocol.Host) *peer {
	if host.ID() == n.cfg.ID || n.isDead(host) {
		return nil
	}
	p, known := n.peers.Get(host.ID())
	switch {
	case known && p.host == host:
		return p
	case known:
		n.bury(p, CauseRestart)
		// The burial may have led to this very host.
		return n.peerFor(host)
	case n.peers.Len() >= maxPeers:
		return nil
	}
	p = &peer{id: host.ID(), host: host, used: n.now}
	n.peers.Set(p.id, p)
	return p
}

// send sends m directly if it can, through a witness if it must, and otherwise
// once a dial succeeds.
func (n *Node) send(p *peer, m Message) {
	n.use(p, m)
	switch {
	case len(p.conns) > 0:
		c := p.conns[len(p.conns)-1]
		if beat, ok := m.(*heartbeat); ok {
			m = c.abridge(beat)
		}
		n.do(Send{c.id, m})
	case p.relayed():
		n.relayThrough(p.via, p.host, m)
	case len(p.queue) < maxQueue:
		p.queue = append(p.queue, m)
		n.connect(p)
	}
}

// use notes a message to or from p. Asking whether a connection works is no
// reason to keep it.
func (n *Node) use(p *peer, m Message) {
	switch m.(type) {
	case *ping, *pong:
	default:
		p.used = n.now
	}
}

// reachable reports whether send would not have to wait.
func (p *peer) reachable() bool { return len(p.conns) > 0 || p.relayed() }

func (n *Node) flushQueue(p *peer) {
	queue := p.queue
	p.queue = nil
	for _, m := range queue {
		n.send(p, m)
	}
}

// connect dials p, unless that is done or under way.
func (n *Node) connect(p *peer) {
	if p.dialing || len(p.conns) > 0 || p.dead {
		return
	}
	p.dialing = true
	n.dial(targetOf(p.host), func(_ *peer, failure DialFailed) {
		p.dialing = false
		if !p.dead && len(p.conns) == 0 {
			n.onUnreached(p, failure.Refused)
		}
	})
}

// onUnreached handles a failed dial to p.
func (n *Node) onUnreached(p *peer, refused bool) {
	n.redial(&p.redial)
	switch {
	case p.linked && refused && p.met:
		n.bury(p, CauseCrash)
	case p.linked && !p.broken:
		n.suspect(p, CauseSilence, 0)
	case !p.linked:
		// Without a link there is no will and no witness, and so no verdict.
		p.queue = nil
		n.testify(p, false)
		n.failInquiries(p)
		n.healer.Unreachable(p.host)
	}
}

func (n *Node) tickPeer(p *peer) {
	if p.dead {
		return
	}
	n.tickInquiries(p)
	if p.linked {
		n.tickDetector(p)
		if len(p.conns) == 0 && !p.dialing && n.due(p.redial.next) {
			n.connect(p)
		}
		return
	}
	awaited := p.dialing || p.listed || p.rival != nil || len(p.inquiries) > 0 || len(p.summoners) > 0
	if awaited || !n.isIdle(p.used, n.cfg.Timing.Dial/2) {
		n.watchUnlinked(p)
		return
	}
	for len(p.conns) > 0 {
		n.sayBye(p.conns[0])
	}
	if p.draining == 0 {
		p.dead = true
		n.peers.Delete(p.id)
	}
}

// watchUnlinked pings a connection that is in use but has no heartbeats, and
// drops it if it has gone dead. Otherwise every retry of a wave would go down
// the same dead connection, and keep it from ever falling idle.
func (n *Node) watchUnlinked(p *peer) {
	timing := n.cfg.Timing
	switch {
	case p.dialing:
	case len(p.conns) == 0:
		n.testify(p, false)
	case n.due(p.heard + timing.Silence + timing.Heartbeat):
		n.count("unlinked-silent")
		for len(p.conns) > 0 {
			n.close(p.conns[0], true)
		}
		n.onUnreached(p, false)
	case p.pinged <= p.heard && n.due(p.heard+2*timing.Heartbeat):
		p.pinged = n.now
		n.send(p, &ping{})
	}
}

// isIdle reports whether a connection that is no link, last used at the given
// time, may close. It outlasts a repair: until the new links are all up, it may
// be the only path.
func (n *Node) isIdle(used, linger time.Duration) bool {
	if n.repairing {
		return n.due(used + 4*n.cfg.Timing.Silence)
	}
	return n.due(min(max(used, n.repairedAt)+linger, used+4*n.cfg.Timing.Silence))
}
