package watch

import (
	"bytes"
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"path"
	"strconv"
	"time"

	"golang.org/x/net/netutil"

	"github.com/healnode/healnode/testnet/local"
)

const (
	maxClients = 32
	maxConns   = 8 * maxClients
	// pulse is the longest that a stream is quiet, so that the page can tell a
	// calm overlay from a lost server.
	pulse = time.Second
	// patience is how long a client may take to send a request, or to take a write.
	patience = 10 * time.Second
)

//go:embed web
var web embed.FS

type server struct {
	board   *board
	testnet *local.Testnet
	// ctx ends when the view closes.
	ctx              context.Context
	clients, actions chan struct{}

	url      string
	listener net.Listener
	http     *http.Server
}

func listen(ctx context.Context, b *board, options Options) (*server, error) {
	g, addr, err := newGuard(options, inContainer())
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil && options.Listen == "" && !options.Compose {
		listener, err = net.Listen("tcp", "127.0.0.1:0")
	}
	if err != nil {
		return nil, fmt.Errorf("cannot serve the page: %w; give another --listen", err)
	}

	s := &server{
		board: b, testnet: options.Testnet, ctx: ctx,
		clients: make(chan struct{}, maxClients), actions: make(chan struct{}, maxActions),
		url: "http://" + listener.Addr().String(), listener: netutil.LimitListener(listener, maxConns),
	}
	if bound := listener.Addr().(*net.TCPAddr); bound.IP.IsUnspecified() {
		s.url = fmt.Sprint("http://127.0.0.1:", bound.Port)
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /", serveFile)
	mux.HandleFunc("GET /v1/frames", g.withToken(s.frames))
	mux.HandleFunc("GET /v1/repairs/{number}", g.withToken(s.repair))
	mux.HandleFunc("GET /v1/nodes/{id}", g.withToken(s.node))
	mux.HandleFunc("POST /v1/nodes/{id}/trace/{to}", g.withToken(s.action(s.trace)))
	mux.HandleFunc("POST /v1/nodes/{id}/{action}", g.withToken(s.action(s.change)))
	s.http = &http.Server{
		Handler: g.sameSite(mux), ReadTimeout: patience, WriteTimeout: patience, IdleTimeout: patience, MaxHeaderBytes: 16 << 10,
		ErrorLog: slog.NewLogLogger(options.Logger.Handler(), slog.LevelDebug),
	}
	return s, nil
}

func (s *server) serve() { _ = s.http.Serve(s.listener) }

// close waits for an action to give up, so that it starts no daemon afterwards.
func (s *server) close() error {
	err := s.http.Close()
	for range maxActions {
		s.actions <- struct{}{}
	}
	return err
}

func serveFile(w http.ResponseWriter, r *http.Request) {
	name := path.Join("web", r.URL.Path)
	if r.URL.Path == "/" {
		name = "web/index.html"
	}
	// Package mime would ask the system, and Windows may call a script text/plain.
	kind := map[string]string{".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}[path.Ext(name)]
	body, err := fs.ReadFile(web, name)
	if err != nil || kind == "" {
		fail(w, http.StatusNotFound, errors.New("there is no such page"))
		return
	}
	w.Header().Set("Content-Type", kind+"; charset=utf-8")
	_, _ = w.Write(body)
}

// frames streams the bulletin. A slow client skips lines, and holds none up.
func (s *server) frames(w http.ResponseWriter, r *http.Request) {
	select {
	case s.clients <- struct{}{}:
		defer func() { <-s.clients }()
	default:
		fail(w, http.StatusServiceUnavailable, fmt.Errorf("the view is open in %d pages; close one", maxClients))
		return
	}
	w.Header().Set("Content-Type", "application/x-ndjson")
	control := http.NewResponseController(w)
	var sent [lineKinds][]byte
	for r.Method == http.MethodGet {
		lines, stale := s.board.bulletin.read()
		var text []byte
		for kind, latest := range lines {
			if !bytes.Equal(latest, sent[kind]) {
				text = append(text, latest...)
			}
		}
		if sent = lines; text == nil {
			text = []byte("\n")
		}
		_ = control.SetWriteDeadline(time.Now().Add(patience))
		if _, err := w.Write(text); err != nil || control.Flush() != nil || !sleep(r.Context(), pulse, stale) {
			return
		}
	}
}

func (s *server) repair(w http.ResponseWriter, r *http.Request) {
	number, _ := strconv.Atoi(r.PathValue("number"))
	found, ok := s.board.repair(number)
	if !ok {
		fail(w, http.StatusNotFound, fmt.Errorf("there is no such repair; the last %d are kept", maxRepairs))
		return
	}
	answer(w, http.StatusOK, found)
}

func fail(w http.ResponseWriter, code int, err error) {
	answer(w, code, map[string]string{"error": err.Error()})
}

func answer[Body any](w http.ResponseWriter, code int, body Body) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body)
}
