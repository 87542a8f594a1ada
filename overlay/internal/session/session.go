// Package session turns a driver's connections into a way to talk to each peer.
//
// A session is all that passes between this node and one incarnation of another.
// It may have no connection at the moment, and then messages wait for a dial. It
// may have two for a moment, when both ends have dialled, and then one is closed
// without losing a message (conn.go). A connection joins a session once the Hellos
// are in order, and its sender is neither dead nor a clone (hello.go).
//
// The package draws no conclusions about a peer's health. It reports what happened
// to the connections, through Env.
package session

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

const (
	// maxConns bounds the connections, and separately the dials that Reach starts.
	// A further one is refused.
	maxConns = 2 * protocol.MaxLinks
	// maxQueue bounds the messages that wait for a dial to one peer. A further one is
	// lost, like any other that the network loses.
	maxQueue = 1024
)

// ConnID is overlay.ConnID.
type ConnID uint64

// DialID is overlay.DialID.
type DialID uint64

// Peer is the node's record of a host. P is the type of that record.
type Peer[P comparable] interface {
	comparable
	Host() protocol.Host
	Session() *Session[P]
	Linked() bool
}

// Driver does the I/O.
type Driver interface {
	// Dial is answered by Manager.Opened or Manager.DialFailed.
	Dial(dial.Target) DialID
	Write(ConnID, wire.Message)
	Close(conn ConnID, abort bool)
}

// Env is what a Manager sees of its node.
type Env[P comparable] interface {
	// Peer returns the peer with this ID, in whichever incarnation.
	Peer(protocol.ID) (P, bool)
	// PeerFor returns the peer for a host, and adds it if need be. It fails if the
	// host is dead, or there is no room.
	PeerFor(protocol.Host) (P, bool)
	IsDead(protocol.Host) bool
	// ObituaryOf returns the notice for a dead host that has said Hello.
	ObituaryOf(protocol.Host) *wire.Obituary
	// Repair reports whether a repair is under way, and when the last one ended.
	Repair() (underWay bool, ended time.Duration)
	// Detour sends m by way of a witness, if there is one for p.
	Detour(p P, m wire.Message) bool
	Count(rule string)

	// Connected reports a new connection, and whether it is the only one.
	Connected(p P, only bool)
	// Detached reports that p has no connection left to write on, for whatever reason.
	// The Manager must not be called from it.
	Detached(p P)
	// Interrupted reports that a connection broke, so messages may have been lost.
	Interrupted(p P)
	// Disconnected follows if that was the last one. A redial is under way.
	Disconnected(p P, reset bool)
	// Unreached reports that a dial to a peer with no connection has failed.
	Unreached(p P, why dial.Result)
	// Restarted reports that another process has taken the peer's identity.
	Restarted(p P)
	// Heard reports a sign of life, straight from p.
	Heard(p P)
	// Receive delivers a message from a live peer.
	Receive(p P, m wire.Message)
	// ReceiveObituary delivers the only message that a dead host may send.
	ReceiveObituary(from protocol.Host, m *wire.Obituary)
	// ReceiveMembers delivers records although one end is leaving or dead. They are
	// signed, and may be the last word of a node that has no other neighbour.
	ReceiveMembers(from protocol.Host, m *wire.Members)
	// Refused reports a node that was turned away. The cause names the fix.
	Refused(id protocol.ID, name, cause string)
	// CalledClone reports that a peer knows another process with this identity.
	CalledClone()
}

// Session is the state that a Manager keeps for one peer.
type Session[P comparable] struct {
	// hello is the peer's latest, or nil.
	hello *wire.Hello
	// conns are the connections to write on, newest last.
	conns []*conn[P]
	// draining counts those that have been sent a Bye, and are still being read.
	draining       int
	dialing, ended bool
	redial         clock.Backoff
	queue          []wire.Message
	// used is when a message last went either way.
	used time.Duration
	// rival is a connection from another process that claims the peer's identity.
	rival *conn[P]
	// wantsEarly says that the dial under way is an early one, and greeting is the
	// last connection that such a dial made.
	wantsEarly bool
	greeting   *conn[P]
}

// Connected reports that there is a connection to write on.
func (s *Session[P]) Connected() bool { return len(s.conns) > 0 }

// Dialing reports that a dial to the peer is under way.
func (s *Session[P]) Dialing() bool { return s.dialing }

// Ended reports that the peer is dead, or was dropped for want of use.
func (s *Session[P]) Ended() bool { return s.ended }

// Hello returns the peer's latest Hello, or nil if it has never been met.
func (s *Session[P]) Hello() *wire.Hello { return s.hello }

// Manager holds the connections and dials of one incarnation of a node.
type Manager[P Peer[P]] struct {
	hello  *wire.Hello
	clock  *clock.Clock
	driver Driver
	env    Env[P]
	conns  ordered.Table[ConnID, *conn[P]]
	dials  map[DialID]func(dial.Result)
	// leaving says that the node is on its way out, and has no more part in anything.
	leaving bool
}

// New returns a Manager that greets its peers with hello.
func New[P Peer[P]](hello *wire.Hello, c *clock.Clock, driver Driver, env Env[P]) *Manager[P] {
	return &Manager[P]{hello: hello, clock: c, driver: driver, env: env, dials: map[DialID]func(dial.Result){}}
}

// Send sends m directly if it can, through a witness if it must, and otherwise
// once a dial succeeds. It drops a message that needs a feature which p lacks.
func (m *Manager[P]) Send(p P, message wire.Message) {
	s := p.Session()
	m.noteUse(s, message)
	understood := s.hello.Understands(message)
	switch {
	case !understood && s.hello != nil:
	case len(s.conns) > 0:
		c := s.conns[len(s.conns)-1]
		m.driver.Write(c.id, c.heartbeats.Abridge(message))
	case understood && m.env.Detour(p, message):
	case m.writeBehindHello(s, message):
	case len(s.queue) < maxQueue:
		s.queue = append(s.queue, message)
		m.Connect(p)
	}
}

// Flush sends the messages that have waited for a way to p.
func (m *Manager[P]) Flush(p P) {
	s := p.Session()
	queue := s.queue
	s.queue = nil
	for _, message := range queue {
		m.Send(p, message)
	}
}

// Discard drops the messages that have waited for a way to p.
func (m *Manager[P]) Discard(p P) { p.Session().queue = nil }

func (m *Manager[P]) deliver(p P, message wire.Message) {
	m.noteUse(p.Session(), message)
	m.env.Receive(p, message)
}

// NoteRelayed counts a message that came through a witness as use of the session.
func (m *Manager[P]) NoteRelayed(p P, message wire.Message) { m.noteUse(p.Session(), message) }

// noteUse leaves out pings, since asking whether a connection works is no reason to
// keep it, and traffic, which would keep a temporary link open for ever.
func (m *Manager[P]) noteUse(s *Session[P], message wire.Message) {
	switch message.(type) {
	case *wire.Ping, *wire.Pong, *wire.Traffic:
	default:
		s.used = m.clock.Now()
	}
}
