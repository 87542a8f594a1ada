package discovery

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/healnode/healnode/daemon/internal/transport"
)

// maxContacts is the most peers that one operation dials.
const maxContacts = 2 * maxKnown

// session holds the connections of one operation, and closes them at its end.
// It dials a peer once: others keep naming the dead, and each would otherwise
// cost a timeout in every lookup.
//
// It travels in the context, which is all that the DHT passes on to its host.
type session struct {
	service *Service
	ctx     context.Context
	cancel  context.CancelFunc
	dials   sync.WaitGroup
	// lastResort lets it dial private peers.
	lastResort atomic.Bool

	mu       sync.Mutex
	contacts map[peer.ID]*contact
}

type contact struct {
	dialled  chan struct{}
	conn     transport.Conn
	err      error
	answered bool
}

type sessionKey struct{}

var errNoSession = errors.New("no DHT operation is under way")

func (s *Service) begin(ctx context.Context) (context.Context, *session) {
	session := &session{service: s, contacts: map[peer.ID]*contact{}}
	session.ctx, session.cancel = context.WithTimeout(ctx, 5*s.step)
	return context.WithValue(session.ctx, sessionKey{}, session), session
}

func sessionOf(ctx context.Context) (*session, error) {
	if s, ok := ctx.Value(sessionKey{}).(*session); ok {
		return s, nil
	}
	return nil, errNoSession
}

func (s *session) end() {
	s.mu.Lock()
	s.cancel() // under the lock, so that no dial starts from now on
	s.mu.Unlock()
	s.dials.Wait()
	for id, c := range s.contacts {
		// The overlay hears its links, which outweighs a dial that failed.
		if s.service.book.isLinked(id) {
			s.service.route(id)
		}
		if c.conn.CapableConn != nil {
			_ = c.conn.Close()
		}
	}
}

func (s *session) connect(ctx context.Context, id peer.ID) (transport.Conn, error) {
	if !s.lastResort.Load() && isPrivate(s.service.addrsOf(id)) {
		return transport.Conn{}, errPrivate
	}
	c := s.contact(id)
	if c == nil {
		return transport.Conn{}, errNoSession
	}
	select {
	case <-c.dialled:
		s.mu.Lock()
		defer s.mu.Unlock()
		return c.conn, c.err
	case <-ctx.Done():
		return transport.Conn{}, ctx.Err()
	}
}

// contact returns nil if the session may dial no more.
func (s *session) contact(id peer.ID) *contact {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c := s.contacts[id]; c != nil || s.ctx.Err() != nil || len(s.contacts) == maxContacts {
		return c
	}
	c := &contact{dialled: make(chan struct{})}
	s.contacts[id] = c
	s.dials.Go(func() {
		defer close(c.dialled)
		ctx, cancel := context.WithTimeout(s.ctx, s.service.step)
		defer cancel()
		conn, err := s.service.host.Dial(ctx, id, s.service.addrsOf(id))
		c.conn = conn
		if err != nil {
			s.fail(id, err)
		}
	})
	return c
}

func (s *session) fail(id peer.ID, err error) {
	if s.ctx.Err() == nil {
		s.service.lost(id)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.contacts[id].err = err
}

func (s *session) succeed(id peer.ID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.contacts[id].answered = true
}

func (s *session) failed(id peer.ID) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.contacts[id] != nil && s.contacts[id].err != nil
}

func (s *session) answerers() (ids []peer.ID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id, c := range s.contacts {
		if c.answered {
			ids = append(ids, id)
		}
	}
	return ids
}

func (s *session) answered(id peer.ID) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.contacts[id] != nil && s.contacts[id].answered
}
