package daemon

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	"github.com/healnode/healnode/daemon/internal/transport"
)

const (
	maxAPIConns = 4 * maxSubscribers
	// apiPatience is how long a client may take to send a request, or to take
	// one write of an answer.
	apiPatience = 10 * time.Second
	// healthPatience is how long the loop may take to answer /healthz.
	healthPatience = 2 * time.Second
	healthPath     = "/healthz"
)

type apiServer struct {
	node     *Node
	listener net.Listener
	server   *http.Server
	serving  sync.WaitGroup
}

// apiError is the body of an answer that reports a failure.
type apiError struct {
	Error string `json:"error"`
}

func listenAPI(n *Node, addr string, g guard) (*apiServer, error) {
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %s (--api): %w", addr, transport.ExplainListen(err))
	}
	a := &apiServer{node: n, listener: netutil.LimitListener(listener, maxAPIConns)}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /v1/status", a.status)
	mux.HandleFunc("GET /v1/events", a.events)
	mux.HandleFunc("POST /v1/broadcast", a.broadcast)
	mux.HandleFunc("POST /v1/send", a.send)
	mux.HandleFunc("GET /v1/trace", a.trace)
	mux.HandleFunc("POST /v1/leave", a.leave)
	mux.HandleFunc("POST /v1/peers", a.addPeer)
	mux.HandleFunc("DELETE /v1/peers", a.removePeer)
	mux.HandleFunc("POST /v1/doctor", a.doctor)
	mux.HandleFunc("GET /metrics", metricsHandler(n))
	mux.HandleFunc("GET "+healthPath, a.health)
	a.server = &http.Server{
		Handler:           g.protect(mux),
		ReadHeaderTimeout: apiPatience,
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    16 << 10,
		ErrorLog:          slog.NewLogLogger(n.log.Handler(), slog.LevelDebug),
	}
	return a, nil
}

func (a *apiServer) start() { a.serving.Go(func() { _ = a.server.Serve(a.listener) }) }

// stop lets the answer to a leave, and the last events, go out first.
func (a *apiServer) stop() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = a.server.Shutdown(ctx)
	_ = a.server.Close()
	a.serving.Wait()
}

func (a *apiServer) status(w http.ResponseWriter, r *http.Request) {
	status, err := a.node.Status(r.Context())
	if err != nil {
		fail(w, http.StatusServiceUnavailable, err)
		return
	}
	answer(w, http.StatusOK, status)
}

func (a *apiServer) leave(w http.ResponseWriter, r *http.Request) {
	if err := a.node.leave(r.Context(), a.node.released); err != nil {
		fail(w, http.StatusInternalServerError, err)
		return
	}
	w.WriteHeader(http.StatusNoContent)
}

func (a *apiServer) doctor(w http.ResponseWriter, r *http.Request) {
	findings, err := a.node.Diagnose(r.Context(), r.URL.Query()["addr"]...)
	if err != nil {
		refuse(w, err)
		return
	}
	answer(w, http.StatusOK, diagnosis{findings})
}

func (a *apiServer) health(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), healthPatience)
	defer cancel()
	if _, err := a.node.Status(ctx); err != nil {
		fail(w, http.StatusServiceUnavailable, fmt.Errorf("the node does not answer: %w", err))
		return
	}
	_, _ = fmt.Fprintln(w, "ok")
}

func fail(w http.ResponseWriter, code int, err error) { answer(w, code, apiError{err.Error()}) }

func answer[Body any](w http.ResponseWriter, code int, body Body) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(apiPatience))
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body)
}
