package overlay

import (
	"slices"
	"time"

	"github.com/healnode/healnode/protocol"
)

// A conn is a connection, from Opened until this node is done with it.
type conn struct {
	id     ConnID
	peerID protocol.ID
	state  connState
	// since is when the connection entered that state.
	since time.Duration
	// dialled is the dial that waits for the peer's Hello, or nil.
	dialled dialDone
	// hello is the peer's, once it has come.
	hello *hello
	// peer is set while the connection is open or draining.
	peer *peer
	// toldLeader and heardLeader are those of the last heartbeat each way.
	toldLeader, heardLeader protocol.ID
}

type connState uint8

const (
	greeting   connState = iota // until the peer's Hello
	challenged                  // until it is known whether the peer is a clone
	open
	draining // this node has said Bye, and reads what the peer had under way
	mourned  // the peer is held dead; only obituaries cross
)

// dialDone is told the peer that a dial reached, or why it reached none.
type dialDone func(p *peer, failure DialFailed)

// dial connects to a target whose incarnation need not be known. It never calls
// done before it returns.
func (n *Node) dial(target Target, done dialDone) {
	n.lastDial++
	n.dials[n.lastDial] = done
	n.do(Dial{Dial: n.lastDial, Target: target})
}

// reach is dial, but makes do with a connection that is already there, and
// then calls done at once.
func (n *Node) reach(target Target, done dialDone) {
	p, known := n.peers.Get(target.Peer)
	switch {
	case known && len(p.conns) > 0:
		done(p, DialFailed{})
	case len(n.dials) >= maxPeers:
		done(nil, DialFailed{})
	default:
		n.dial(target, done)
	}
}

func (n *Node) onDialFailed(in DialFailed) {
	done := n.dials[in.Dial]
	delete(n.dials, in.Dial)
	if done != nil && n.departure == nil {
		done(nil, in)
	}
}

func (n *Node) onOpened(in Opened) {
	c := &conn{id: in.Conn, peerID: in.Peer, since: n.now, dialled: n.dials[in.Dial]}
	delete(n.dials, in.Dial)
	n.conns.Set(c.id, c)
	switch {
	case in.Dial != 0 && c.dialled == nil, // an earlier incarnation's
		in.Peer == n.cfg.ID, n.conns.Len() > maxPeers:
		n.close(c, false)
	case in.Dial != 0:
		n.sendHello(c)
	}
}

// close ends c with no conclusion about its peer.
func (n *Node) close(c *conn, abort bool) {
	n.do(Close{Conn: c.id, Abort: abort})
	n.conns.Delete(c.id)
	n.detach(c)
	if p, ok := n.peers.Get(c.peerID); ok && p.rival == c {
		p.rival = nil
	}
	n.finishDial(c, nil)
}

func (n *Node) finishDial(c *conn, p *peer) {
	if done := c.dialled; done != nil {
		c.dialled = nil
		if n.departure == nil {
			done(p, DialFailed{})
		}
	}
}

func (n *Node) detach(c *conn) {
	if p := c.peer; p != nil {
		p.conns = slices.DeleteFunc(p.conns, func(other *conn) bool { return other == c })
		if c.state == draining {
			p.draining--
		}
		c.peer = nil
	}
}

// sayBye closes c without losing a message either way: this node stops writing,
// and the peer closes once it has written what it had.
func (n *Node) sayBye(c *conn) {
	p := c.peer
	n.do(Send{c.id, &bye{}})
	n.detach(c)
	c.state, c.since, c.peer = draining, n.now, p
	p.draining++
}

func (n *Node) onBye(c *conn) {
	p := c.peer
	n.close(c, false)
	if p != nil && p.linked && n.departure == nil {
		n.connect(p)
	}
}

// onClosed handles a connection that ended without a Bye.
func (n *Node) onClosed(c *conn) {
	p, wasOpen := c.peer, c.state == open
	n.close(c, false)
	if !wasOpen || n.departure != nil {
		return
	}
	// Anything that was under way is lost.
	n.resendWill(p)
	if p.shown == Up {
		n.traffic.LinkUp(p.id)
	}
	if len(p.conns) > 0 {
		return // closing one of two connections is no death
	}
	if p.rival != nil {
		n.acceptRival(p)
		return
	}
	n.connect(p)
	if p.linked {
		// Where the port refuses, the redial has the verdict before any witness
		// is troubled. Where the address has vanished, they decide.
		n.suspect(p, CauseCrash, n.cfg.Timing.Witness/8)
	}
}

func (n *Node) tickConns() {
	timing := n.cfg.Timing
	for _, c := range n.conns.Values() {
		if _, ok := n.conns.Get(c.id); !ok {
			continue
		}
		switch c.state {
		case greeting, draining:
			if n.due(c.since + timing.Dial) {
				n.close(c, true)
			}
		case challenged:
			if p, ok := n.peers.Get(c.peerID); !ok || p.rival != c {
				n.close(c, false)
			} else if n.due(c.since + timing.Dial/2) {
				n.acceptRival(p)
			}
		case mourned:
			// A peer that is leaving takes this close as the end of the repair.
			if n.isIdle(c.since, timing.Heartbeat/2) {
				n.close(c, false)
			}
		case open:
		}
	}
}

func (n *Node) onReceived(c *conn, m Message) {
	switch m := m.(type) {
	case *hello:
		if c.state == greeting {
			n.onHello(c, m)
		}
	case *duplicate:
		n.onDuplicate(c)
	case *bye:
		n.onBye(c)
	default:
		switch {
		case c.state == greeting || c.state == challenged:
			n.close(c, false)
		case n.departure != nil:
			n.whileLeaving(c, m)
		case c.state != mourned:
			n.heardFrom(c.peer)
			if whole, ok := c.restore(m); ok {
				n.onMessage(c.peer, whole, true)
			}
		default:
			if o, ok := m.(*obituary); ok {
				n.onObituary(c.hello.host, o)
			}
		}
	}
}

// onMessage handles a message from a live peer, direct or through a witness.
func (n *Node) onMessage(p *peer, m Message, direct bool) {
	n.use(p, m)
	switch m := m.(type) {
	case *heartbeat:
		n.onHeartbeat(p, *m, direct)
	case *willUpdate:
		n.onWill(p, m)
	case *willWanted:
		n.resendWill(p)
	case *repair:
		n.healer.Receive(p.host, m.content)
	case *freight:
		n.traffic.Receive(p.id, m.frame)
	case *ping:
		n.send(p, &pong{})
	case *pong:
		n.onPong(p, direct)
	case *summons:
		n.onSummons(p, m.suspect)
	case *testimony:
		n.onTestimony(p, m)
	case *relay:
		n.onRelay(p, m)
	case *leaving:
		n.bury(p, causeLeft)
	case *obituary:
		n.onObituary(p.host, m)
	case *question:
		n.onQuestion(p, m)
	case *report:
		n.onReport(p, m)
	}
}
