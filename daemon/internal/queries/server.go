// Package queries is the daemon's side of queries: it runs the application's handlers
// within limits, and holds the replies to the node's own queries until they are read.
package queries

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/healnode/healnode/overlay"
)

// Limits on the queries that one handler has accepted and not finished.
const (
	maxPending      = 1024
	maxPendingBytes = 64 << 20
)

// Handler answers a query.
type Handler func(context.Context, overlay.Serve) ([]byte, error)

// Server hands queries to handlers. Each name has limits of its own, so that a slow
// handler holds up no other. Any goroutine may call its methods, and none of them waits.
type Server struct {
	// Timeout bounds one run of a handler, and AtOnce the runs of each at a time.
	Timeout time.Duration
	AtOnce  int
	Log     *slog.Logger
	// Go starts a goroutine, and Respond, which may block, passes on an answer.
	Go      func(func())
	Respond func(overlay.Served)

	mu       sync.Mutex
	handlers map[string]*handler
}

type handler struct {
	answer Handler
	turns  chan struct{}
	// The Server's lock guards these.
	pending, pendingBytes int
}

// Handle sets the handler of a name, or with nil takes it away. Runs under way go on.
func (s *Server) Handle(name string, answer Handler) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.handlers == nil {
		s.handlers = map[string]*handler{}
	}
	if delete(s.handlers, name); answer != nil {
		s.handlers[name] = &handler{answer: answer, turns: make(chan struct{}, s.AtOnce)}
	}
}

// Serve returns the answer to a query that it refuses. Otherwise the answer goes to
// Respond, unless ctx ends or the asker has given up by then.
func (s *Server) Serve(ctx context.Context, q overlay.Serve) (refusal overlay.Served, refused bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	h := s.handlers[q.Name]
	switch {
	case h == nil:
		return overlay.Served{Ticket: q.Ticket, Result: overlay.QueryNoHandler}, true
	case h.pending >= maxPending || h.pendingBytes+len(q.Payload) > maxPendingBytes:
		return failure(q, fmt.Errorf("the handler is busy with %d queries; ask again later, or raise --on-query-limit", h.pending)), true
	}
	h.pending, h.pendingBytes = h.pending+1, h.pendingBytes+len(q.Payload)
	s.Go(func() {
		s.run(ctx, h, q)
		s.mu.Lock()
		defer s.mu.Unlock()
		h.pending, h.pendingBytes = h.pending-1, h.pendingBytes-len(q.Payload)
	})
	return refusal, false
}

func (s *Server) run(ctx context.Context, h *handler, q overlay.Serve) {
	awaited, cancel := context.WithTimeout(ctx, q.Timeout)
	defer cancel()
	select {
	case h.turns <- struct{}{}:
		defer func() { <-h.turns }()
	case <-awaited.Done():
	}
	if awaited.Err() != nil {
		return
	}
	respond := func(answer overlay.Served) {
		if awaited.Err() == nil {
			s.Respond(answer)
		}
	}
	limited, cancel := context.WithTimeout(awaited, s.Timeout)
	defer cancel()
	overran := func() {
		respond(failure(q, fmt.Errorf("the handler was stopped after %v; make it quicker, or raise --on-query-timeout", s.Timeout)))
	}
	// The asker hears of the limit even from a handler that ignores its context.
	told := make(chan struct{})
	stop := context.AfterFunc(limited, func() { overran(); close(told) })
	data, err := s.call(limited, h, q)
	switch {
	case !stop():
		<-told
	case limited.Err() != nil:
		overran()
	case err != nil:
		respond(failure(q, err))
	default:
		respond(overlay.Served{Ticket: q.Ticket, Result: overlay.QueryAnswered, Data: data})
	}
}

// call keeps a payload that a handler did not expect from ending the process.
func (s *Server) call(ctx context.Context, h *handler, q overlay.Serve) (data []byte, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			s.Log.Error("a query's handler panicked", "query", q.Name, "panic", fmt.Sprint(cause), "stack", string(debug.Stack()))
			err = errors.New("the handler panicked; see that node's log")
		}
	}()
	return h.answer(ctx, q)
}

func failure(q overlay.Serve, err error) overlay.Served {
	return overlay.Served{Ticket: q.Ticket, Result: overlay.QueryError, Data: []byte(err.Error())}
}
