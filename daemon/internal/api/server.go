// Package api is the machinery of the HTTP API, for both ends: the Server with its
// guard and limits, the Client, and the one table of errors that they share. It
// knows no route. Package daemon lists those, and gives each a function that reads
// a Call and either answers it or returns an error.
//
// No client can hold up another. The server reads a whole request before a route
// sees it, every read and write has a deadline, and when it runs out of connections
// it closes the one that has kept it waiting longest.
package api

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/healnode/healnode/overlay"
)

const (
	maxConns = 384
	// maxWaiting is how many calls to routes that wait may be under way. The other
	// connections stay free for routes that answer at once.
	maxWaiting = 256
	// patience is how long a client may take to send a request, or to take one write
	// of an answer.
	patience = 10 * time.Second
	// maxIgnored is the most bytes of a body that a route with no use for one takes.
	maxIgnored = 1 << 20
)

// HealthPath is the one path that needs no token.
const HealthPath = "/healthz"

// Route is one thing that the API does.
type Route struct {
	// Pattern is a method and a path, such as "GET /v1/status".
	Pattern string
	// Serve answers the call, or returns an error before it has begun to.
	Serve func(*Call) error
	// MaxBody is the most bytes of Call.Body. With 0, a body is ignored.
	MaxBody int
	// Waits marks a route that waits for other nodes or for events. Beyond 256 such
	// calls at a time, the next is told that the node is busy.
	Waits bool
}

// TakingTurns lets only so many calls be served at a time. The others wait, so the
// route must be one that Waits.
func TakingTurns(atOnce int, serve func(*Call) error) func(*Call) error {
	turns := make(chan struct{}, atOnce)
	return func(c *Call) error {
		select {
		case turns <- struct{}{}:
			defer func() { <-turns }()
			return serve(c)
		case <-c.Context().Done():
			return c.Context().Err()
		}
	}
}

// Server serves routes at one address.
type Server struct {
	conns    *listener
	http     *http.Server
	guard    atomic.Pointer[guard]
	changing sync.Mutex // held to replace guard
	waiting  chan struct{}
	serving  sync.WaitGroup
}

// NewServer returns a server that owns the listener. It answers once started.
func NewServer(l net.Listener, access Access, routes []Route, log *slog.Logger) *Server {
	s := &Server{conns: newListener(l, maxConns, patience), waiting: make(chan struct{}, maxWaiting)}
	s.SetAccess(access)
	s.http = &http.Server{
		Handler:        s.protect(s.mux(routes)),
		ConnContext:    func(ctx context.Context, c net.Conn) context.Context { return context.WithValue(ctx, connKey{}, c) },
		ReadTimeout:    patience,
		IdleTimeout:    time.Minute,
		MaxHeaderBytes: 16 << 10,
		ErrorLog:       slog.NewLogLogger(log.Handler(), slog.LevelDebug),
	}
	return s
}

type connKey struct{}

func connOf(r *http.Request) *conn { return r.Context().Value(connKey{}).(*conn) }

// Addr returns the host:port at which the server listens.
func (s *Server) Addr() string { return s.conns.Addr().String() }

// SetAccess changes who may use the API, from the next request on. A new token also
// cuts off the calls that the old one let in.
func (s *Server) SetAccess(access Access) {
	s.changing.Lock()
	defer s.changing.Unlock()
	last := s.guard.Load()
	next := newGuard(access, last)
	if s.guard.Store(next); last != nil && last.valid != next.valid {
		last.revoke()
	}
}

// Start serves in the background, until Stop.
func (s *Server) Start() { s.serving.Go(func() { _ = s.http.Serve(s.conns) }) }

// StopListening frees the port. Calls that are under way go on.
func (s *Server) StopListening() error { return s.conns.Close() }

// Stop gives the last answers a second to go out, and closes every connection.
func (s *Server) Stop() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = s.http.Shutdown(ctx)
	_ = s.http.Close()
	s.serving.Wait()
}

func (s *Server) protect(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		g := s.guard.Load()
		if err := g.check(r); err != nil {
			refuse(w, r, err)
			return
		}
		if r.URL.Path != HealthPath {
			defer context.AfterFunc(g.valid, func() { _ = connOf(r).Close() })()
		}
		next.ServeHTTP(w, r)
	})
}

// mux answers for unknown paths and methods too, so that those errors have a code.
func (s *Server) mux(routes []Route) *http.ServeMux {
	mux, methods := http.NewServeMux(), map[string][]string{}
	for _, route := range routes {
		mux.HandleFunc(route.Pattern, func(w http.ResponseWriter, r *http.Request) { s.serve(route, w, r) })
		method, path, _ := strings.Cut(route.Pattern, " ")
		if methods[path] = append(methods[path], method); method == http.MethodGet {
			methods[path] = append(methods[path], http.MethodHead)
		}
	}
	for path, allowed := range methods {
		mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Allow", strings.Join(allowed, ", "))
			refuse(w, r, fmt.Errorf("%w for %s; use %s", errWrongMethod, path, strings.Join(allowed, " or ")))
		})
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		refuse(w, r, fmt.Errorf("%w; check the path, and that the daemon is as new as its client", errNoRoute))
	})
	return mux
}

func (s *Server) serve(route Route, w http.ResponseWriter, r *http.Request) {
	c, err := readCall(route, w, r)
	if err != nil {
		refuse(w, r, err)
		return
	}
	if route.Waits {
		select {
		case s.waiting <- struct{}{}:
			defer func() { <-s.waiting }()
		default:
			fail(w, fmt.Errorf("%w: %d calls to the API are waiting for an answer", overlay.ErrBusy, maxWaiting))
			return
		}
	}
	c.conn.enter(working)
	defer c.conn.enter(awaitingClient)
	if err := route.Serve(c); err != nil {
		fail(w, err)
	}
}

// refuse fails a request whose body may be unread. Unless the connection is to
// close, net/http would wait for that body before it sent the answer.
func refuse(w http.ResponseWriter, r *http.Request, err error) {
	if r.ContentLength != 0 {
		w.Header().Set("Connection", "close")
	}
	fail(w, err)
}
