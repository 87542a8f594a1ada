// Package relay is this node's part as a relay for others. The driver carries the
// circuits; this package decides for whom, and answers for them.
//
// A client is a node that has registered here, and whose connection this node therefore
// keeps and watches. That makes a relay the best witness of a client's death. It says
// that a client is gone only if it saw the connection die, so a relay that has restarted,
// and knows nobody, accuses nobody.
//
// A node that has no reservation here can still be reached through this one, if this one
// can dial it: asked for an introduction, the relay invites it to reserve.
package relay

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// maxWaiting bounds the introductions under way. A further one fails at once.
const maxWaiting = 1024

// Env is what a Service sees of its node.
type Env interface {
	dial.DirectReacher
	// Tell sends m if there is a direct connection to the peer, which IsDirect reports.
	Tell(protocol.ID, wire.Message)
	IsDirect(protocol.ID) bool
	// IsPrivate reports that this node is. HasRelays reports that another advertises some.
	IsPrivate() bool
	HasRelays(protocol.ID) bool
	Count(rule string)
}

type client struct {
	id       protocol.ID
	standing bool
}

// An introduction waits for the target to register.
type introduction struct {
	asker, target protocol.ID
	deadline      time.Duration
	// witness says that the asker wants to hear if the target is gone.
	witness bool
}

// Service holds the clients of one incarnation of a node.
type Service struct {
	// capacity is the most clients. It is 0 at a node that declines to relay.
	capacity int
	clock    *clock.Clock
	env      Env
	clients  ordered.Table[protocol.ID, *client]
	waiting  []introduction
	// goneAt holds the time from which each lost client counts as gone, or 0.
	goneAt ordered.Recent[protocol.ID, time.Duration]
}

// New returns a Service with room for capacity clients.
func New(capacity int, c *clock.Clock, env Env) *Service {
	return &Service{capacity: capacity, clock: c, env: env}
}

// Clients returns the nodes that are registered here.
func (s *Service) Clients() []protocol.ID {
	ids := make([]protocol.ID, s.clients.Len())
	for i, c := range s.clients.Values() {
		ids[i] = c.id
	}
	return ids
}

// Serves reports that the connection to a node must stay.
func (s *Service) Serves(id protocol.ID) bool {
	return s.isClient(id) || slices.ContainsFunc(s.waiting, func(w introduction) bool { return w.asker == id || w.target == id })
}

func (s *Service) isClient(id protocol.ID) bool {
	_, ok := s.clients.Get(id)
	return ok
}

// Register takes a client if there is room. A private node is no standing relay, and
// standing clients leave a quarter of the room to those that are invited.
func (s *Service) Register(from protocol.ID, standing bool) {
	old, known := s.clients.Get(from)
	if !known && s.clients.Len() >= s.capacity {
		s.env.Tell(from, &wire.Registered{})
		s.answer(from, wire.Unreached)
		return
	}
	standing = standing && !s.env.IsPrivate() && (known && old.standing || s.clients.Len() < s.capacity-s.capacity/4)
	s.clients.Set(from, &client{from, standing})
	s.env.Tell(from, &wire.Registered{Accepted: true, Standing: standing})
	if s.env.HasRelays(from) || standing {
		s.answer(from, wire.Ready)
	} else {
		s.answer(from, wire.ReadyAsGateway)
	}
}

// Unregister lets a client go.
func (s *Service) Unregister(from protocol.ID) { s.clients.Delete(from) }

// Introduce makes ready to relay from asker to the target, or says why it cannot.
func (s *Service) Introduce(asker protocol.ID, m *wire.Introduce) {
	id := m.Target.Peer
	if s.capacity == 0 || len(s.waiting) == maxWaiting || id == asker {
		s.env.Tell(asker, &wire.Introduced{Peer: id})
		return
	}
	s.waiting = append(s.waiting, introduction{asker, id, s.clock.Now() + s.clock.Dial, m.Witness})
	s.clock.WakeNow()
	if !s.env.IsDirect(id) && s.env.HasRelays(id) {
		s.unreached(id)
		return
	}
	// Also one that is gone is dialled, since it may be back.
	s.env.ReachDirect(m.Target, func(ok bool) {
		if ok {
			s.env.Tell(id, &wire.Invite{})
		} else {
			s.unreached(id)
		}
	})
}

// unreached ends the wait of each introduction to id, but for those that are about to
// hear that it is gone.
func (s *Service) unreached(id protocol.ID) {
	for i, w := range s.waiting {
		if w.target == id && (!w.witness || s.goneAt.Get(id) == 0) {
			s.waiting[i].deadline = s.clock.Now()
			s.clock.WakeNow()
		}
	}
}

func (s *Service) answer(target protocol.ID, outcome wire.Outcome) {
	var rest []introduction
	for _, w := range s.waiting {
		if w.target == target {
			s.env.Tell(w.asker, &wire.Introduced{Peer: target, Outcome: outcome})
		} else {
			rest = append(rest, w)
		}
	}
	s.waiting = rest
}

// Met follows a new direct connection, whose peer is not gone.
func (s *Service) Met(id protocol.ID) {
	if s.goneAt.Get(id) != 0 {
		s.goneAt.Set(id, 0, 2*s.capacity)
	}
}

// Lost follows the death of a connection. If it was reset, the cause may lie on the way,
// and the client has a moment in which to come back.
func (s *Service) Lost(id protocol.ID, reset bool) {
	if !s.isClient(id) {
		return
	}
	s.clients.Delete(id)
	// A relay that has stalled loses clients because they have given it up.
	if s.clock.Recovering() {
		return
	}
	at := max(s.clock.Now(), 1)
	if reset {
		at += s.clock.Witness / 2
	}
	s.goneAt.Set(id, at, 2*s.capacity)
	s.clock.WakeNow()
}

// Tick answers the introductions that can wait no longer, and tells the standing clients
// if this node has turned out to be private.
func (s *Service) Tick() {
	for _, c := range s.clients.Values() {
		if !s.env.IsDirect(c.id) {
			s.clients.Delete(c.id)
		} else if c.standing && s.env.IsPrivate() {
			c.standing = false
			s.env.Tell(c.id, &wire.Registered{Accepted: true})
		}
	}
	s.waiting = slices.DeleteFunc(s.waiting, func(w introduction) bool {
		outcome := wire.Unreached
		if at := s.goneAt.Get(w.target); w.witness && at != 0 && s.clock.Due(at) {
			outcome = wire.Gone
			s.env.Count("client-gone")
		} else if !s.clock.Due(w.deadline) {
			return false
		}
		s.env.Tell(w.asker, &wire.Introduced{Peer: w.target, Outcome: outcome})
		return true
	})
}
