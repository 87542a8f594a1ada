package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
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

func checkAPI(api string) error {
	if api == "" {
		return nil
	}
	host, err := splitAPI(api)
	if err == nil && !isLoopback(host) {
		err = fmt.Errorf("--api %q: whoever reaches the API can stop the node, so it stays on loopback; "+
			"use an address such as 127.0.0.1:7421", api)
	}
	return err
}

func splitAPI(api string) (host string, err error) {
	host, port, err := net.SplitHostPort(api)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil || strings.ContainsAny(host, "/?#@ ") {
		return "", fmt.Errorf("--api %q: write host:port, such as 127.0.0.1:7421", api)
	}
	return host, nil
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && ip.IsLoopback()
}

func listenAPI(n *Node, addr string) (*apiServer, error) {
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
	mux.HandleFunc("GET /healthz", a.health)
	a.server = &http.Server{
		Handler:           localOnly(mux),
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

// localOnly keeps web pages out: loopback does not, as a browser is local. A
// foreign Host is DNS rebinding, and a foreign Origin a cross-site request.
func localOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		switch origin := r.Header.Get("Origin"); {
		case !isLoopback((&url.URL{Host: r.Host}).Hostname()):
			fail(w, http.StatusForbidden, errors.New("foreign Host; ask for localhost or a loopback address"))
		case origin != "" && origin != "http://"+r.Host:
			fail(w, http.StatusForbidden, errors.New("foreign Origin; web pages may not use this API"))
		default:
			next.ServeHTTP(w, r)
		}
	})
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
